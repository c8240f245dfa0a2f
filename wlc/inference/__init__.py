"""What is asked of a Fit: draws, attribution and diagnostics."""
