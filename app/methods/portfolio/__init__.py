"""Joint scenarios of many plants, whose errors are linked by a Gaussian factor model."""
