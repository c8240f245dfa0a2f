"""Time series, forecast paths and their scores."""
