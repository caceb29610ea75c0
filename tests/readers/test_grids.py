import numpy as np
import pytest

from app.domain.errors import InvalidInputError
from app.readers.grids import read_frames, read_layout
from app.readers.options import FileOptions, TimeOptions
from tests.readers.files import MUNICH, at


def test_names_of_units_stay_text():
    body = b"Unit;x (m);y (m)\n007;1,5;2\nNA;3;4\n1e3;5;6\nTotal;9,5;12\n"
    frame = read_layout(body, FileOptions()).frame
    assert frame.to_dict("list") == {
        "unit": ["007", "NA", "1e3"],
        "x_m": [1.5, 3, 5],
        "y_m": [2, 4, 6],
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(b"a,1,2\na,3,4", "line 3.*twice"), (b"a,1,2\nb,,4", "line 3"), (b"\xe9,1,2", "`encoding`")],
)
def test_a_faulty_layout_is_refused(rows, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_layout(b"unit,x_m,y_m\n" + rows, FileOptions())


def test_frames_are_instants_in_order_with_their_gaps():
    body = b"time,7,b,stranger\n2026-06-02T10:00:10Z,3,,9\n2026-06-02T10:00:00Z,1,2,9\n"
    parsed = read_frames(body, MUNICH, ["B", "007", "c"], TimeOptions())
    assert list(parsed.frame.index - at("2026-06-02T10:00Z")) == [0, 10]
    np.testing.assert_array_equal(parsed.frame[["007", "B"]], [[1, 2], [3, np.nan]])
    assert "'stranger'" in parsed.notices[0].message
    with pytest.raises(InvalidInputError, match="layout has 'x'"):
        read_frames(body, MUNICH, ["x"], TimeOptions())
