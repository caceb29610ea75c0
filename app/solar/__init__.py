"""The sun, the clear sky, and power from weather."""
