"""Fuzzy numbers: their kinds, arithmetic, defuzzification and comparison."""
