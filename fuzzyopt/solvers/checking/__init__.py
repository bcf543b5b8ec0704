"""Tests of a solver's answer. They use the program's own numbers, and nothing that the solver says of itself."""
