"""Forecasts seconds ahead from the units of one large plant."""
