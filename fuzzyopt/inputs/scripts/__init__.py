"""A user's Python, run so that its data can be made fuzzy."""
