"""Methods for the problem that is left once the integers are given."""
