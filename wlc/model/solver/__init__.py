"""The likelihood, its curvature, and Newton's method."""
