"""Heliodrift: solar power forecasts as a stochastic process."""
