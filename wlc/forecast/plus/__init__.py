"""The `plus` forecaster: a level, a season and shared shocks."""
