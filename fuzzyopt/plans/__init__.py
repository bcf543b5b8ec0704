"""`decide`, `evaluate` and `compromise`: one plan to commit to."""
