"""The use cases. They own the clock and the transactions."""
