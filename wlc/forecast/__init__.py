"""Time series, and the forecasts of the paper and of `plus`."""
