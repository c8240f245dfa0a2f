"""What is asked of a Fit: draws, the placebo, attribution and diagnostics."""
