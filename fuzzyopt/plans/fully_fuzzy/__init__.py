"""Linear programs whose variables are fuzzy too."""
