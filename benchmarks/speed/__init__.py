"""fuzzyopt against two hand-written loops, and its growth with the number of suppliers."""
