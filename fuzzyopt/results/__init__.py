"""The result types, their plots and their saved format."""
