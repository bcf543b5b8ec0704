"""The methods of fuzzy programming beside their peers."""
