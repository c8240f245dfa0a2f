"""Time-series models for the trend and the drivers."""
