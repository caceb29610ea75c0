"""Nowcasts as replies, and their backtest as a report."""
