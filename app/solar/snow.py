"""The chance that snow lies on the panels."""

import numpy as np

from app.domain.arrays import Floats
from app.domain.plant import Plant
from app.solar.power import panel_arrays
from app.solar.sky import Weather, column

# Marion and others, "Measured and modeled photovoltaic system energy losses from snow for Colorado
# and Wisconsin locations": snow slides when the air is warmer than the light over -80 W/m² per
# kelvin, by this share of the panel an hour, times the sine of the tilt.
_WM2_PER_KELVIN = 80.0
_SLIDE_PER_HOUR = 0.197
# Their model never clears a flat array, so snow also melts, at a usual degree-hour rate.
_MELT_CM_PER_KELVIN_HOUR = 0.15
# Light reaches the cells through a covering of snow only in part.
_LIGHT_THROUGH = 0.5
_COVERING_CM = 3.0
_CM_PER_MM = 1.0


def snow_cover(plant: Plant, weather: Weather, light_wm2: Floats) -> Floats:
    """From 0 to 1 for each of an unbroken run of hours that starts with clear panels."""
    air = column(weather, "temperature_c")
    frozen_rain = _CM_PER_MM * column(weather, "precipitation_mm") * (air < 0)
    reported = column(weather, "snowfall_cm")
    fall = np.nan_to_num(np.where(np.isnan(reported), frozen_rain, reported))
    cover = np.zeros(len(fall))
    if not (fall > 0).any():
        return cover
    air = np.nan_to_num(air, nan=1.0)
    slope = np.sin(np.radians(np.mean([array.tilt for array in panel_arrays(plant)])))
    slides = air + _LIGHT_THROUGH * np.nan_to_num(light_wm2) / _WM2_PER_KELVIN > 0
    depth = share = 0.0
    for hour in range(int(np.argmax(fall > 0)), len(fall)):
        depth = max(depth + fall[hour] - _MELT_CM_PER_KELVIN_HOUR * max(air[hour], 0), 0)
        share += fall[hour] / _COVERING_CM - _SLIDE_PER_HOUR * slope * slides[hour]
        cover[hour] = share = max(min(share, depth / _COVERING_CM, 1), 0)
        depth *= share > 0
    return cover
