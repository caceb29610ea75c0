"""Portfolios: which plants they hold, and forecasts of their sum."""
