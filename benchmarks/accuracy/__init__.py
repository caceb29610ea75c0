"""How good the forecasts are: one module for each table of docs/accuracy.md."""
