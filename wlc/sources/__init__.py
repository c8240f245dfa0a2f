"""Downloads, and official files turned into tidy tables."""
