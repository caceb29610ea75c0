"""The words that every layer shares: plants, time, series, errors."""
