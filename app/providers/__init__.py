"""Outside weather services, each giving the `WEATHER` frame of `app.domain.series`."""
