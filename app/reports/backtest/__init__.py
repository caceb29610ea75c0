"""A backtest in words, in charts and as a report."""
