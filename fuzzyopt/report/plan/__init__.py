"""The figures of a plan, in the words of its model."""
