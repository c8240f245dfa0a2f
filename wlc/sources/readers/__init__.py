"""Each publisher's files as tidy tables."""
