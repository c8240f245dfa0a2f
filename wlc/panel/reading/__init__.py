"""From tables to a Panel."""
