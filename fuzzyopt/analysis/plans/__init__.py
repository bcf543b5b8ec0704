"""The fuzzy cost and the safety of a fixed plan, and the search for the best plan."""
