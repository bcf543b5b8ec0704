"""`sweep`, and the search for the ends of cuts."""
