"""The rows of `benchmarks.core_speed`."""
