"""The forecasting methods, and the process that each of them returns."""
