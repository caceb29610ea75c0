"""Backtests: their options, the replay of the past, and the evidence that is scored."""
