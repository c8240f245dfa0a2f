"""Scores, backtests and baselines."""
