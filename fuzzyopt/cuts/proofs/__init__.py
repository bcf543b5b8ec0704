"""The arguments that bound an end from outside."""
