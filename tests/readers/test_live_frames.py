import pytest
from pandas.testing import assert_frame_equal

from app.domain.plant import Plant
from app.readers.grids import read_frames
from app.readers.live_frames import read_live_frames
from app.readers.options import TimeOptions

PLANT = Plant(latitude=48.1, longitude=11.6, timezone="Europe/Berlin", capacity_kw=900)
UNITS = ["01", "b", "c"]


@pytest.mark.parametrize(
    "body",
    [
        b"time,01,b,c\n2026-06-01T10:00:00Z,1.234,-0.5,\n",
        b"c,time,01\r\n7,2026-06-01 10:00:05,1e-05\r\n8,2026-06-01 10:00:00,2\r\n",
        b"time,b\n1780308000,3\n",
        b'[{"time": "2026-06-01T10:00:00.250+02:00", "b": 1.234, "01": null, "c": 5}]',
        b'[{"time": 1780308000, "c": 0}]',
    ],
)
def test_a_plain_frame_is_read_as_the_full_reader_reads_it(body):
    quick, full = (
        read(body, PLANT, UNITS, TimeOptions()) for read in (read_live_frames, read_frames)
    )
    assert_frame_equal(quick.frame, full.frame)
    assert (quick.notices, quick.read_as) == (full.notices, full.read_as)


@pytest.mark.parametrize(
    "body",
    [
        b"time;b\n2026-06-01T10:00:00Z;1.234\n",
        b'time,b\n2026-06-01T10:00:00Z,"1,234"\n',
        b"time,b,other\n2026-06-01T10:00:00Z,1,2\n",
        b"time,b,b\n2026-06-01T10:00:00Z,1,2\n",
        b"time,b\n2026-06-01T10:00:00Z,1\n2026-06-01T10:00:00Z,2\n",
        b"time,b\n2026-06-01T10:00:00Z,\n",
        b"time,b\n2026-06-41T10:00:00Z,1\n",
        b'[{"time": "2026-06-01T10:00:00Z", "b": "1.234"}]',
        b'[{"time": "2026-06-01T10:00:00Z", "b": true}]',
        b"[1]",
        b"\x1f\x8b",
    ],
)
def test_anything_else_is_left_to_the_full_reader(body):
    assert read_live_frames(body, PLANT, UNITS, TimeOptions()) is None
