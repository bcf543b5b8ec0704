"""The stages that look for the ends of cuts."""
