"""The sets of scenarios that fuzzy parameters allow: at each level, a cut."""
