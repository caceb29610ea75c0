import numpy as np
import pytest

from app.domain.errors import InvalidInputError
from app.readers.options import PointForecastOptions
from app.readers.point_forecasts import read_point_forecasts
from tests.readers.files import MUNICH, at

BODY = """time,provider,issued_at,power_kw,lower_kw,upper_kw
2026-06-02T10:00Z,acme,2026-06-01T18:00Z,2,1,3
2026-06-02T11:00Z,ACME,2026-06-01T18:00Z,2.5,,
2026-06-02T12:00Z,acme,2026-06-01T18:00Z,3,1,4
2026-06-02T10:00Z,007,2026-06-02 08:00,1,,
2026-06-02T10:15Z,007,2026-06-02 08:00,1.5,,
2026-06-02T10:30Z,007,2026-06-02 08:00,1.5,,
"""


def read(body, **options):
    return read_point_forecasts(body.encode(), MUNICH, PointForecastOptions(**options)).frame


def test_each_provider_keeps_its_own_step_and_issue():
    runs = read(BODY).groupby("provider").agg(list)
    assert runs.seconds.to_dict() == {"acme": [3600] * 3, "007": [900] * 3}
    assert set(runs.issued_at["007"]) == {at("2026-06-02T06:00Z")}
    np.testing.assert_array_equal(runs.upper_kw["acme"], [3, np.nan, 4])


def test_the_provider_may_be_stated_and_the_unit_may_differ():
    frame = read(
        "time,issued_at,Power (W)\n2026-06-02T10:00Z,2026-06-01T18:00Z,2500\n", provider="a"
    )
    assert (frame.provider[0], frame.power_kw[0], frame.seconds[0]) == ("a", 2.5, 3600)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("issued_at", "remark", "`issued_at` is missing"),
        ("2026-06-01T18:00Z,2.5", ",2.5", "line 3.*issue time"),
        ("ACME", "", "line 3.*no name"),
        ("2,1,3", "2,3,1", "line 2.*`lower_kw` above"),
        (",2.5,", ",2500,", "far above"),
    ],
)
def test_a_faulty_forecast_is_refused(old, new, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(BODY.replace(old, new))
