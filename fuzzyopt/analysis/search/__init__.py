"""The search for the ends of cuts, over the scenarios of a compiled program."""
