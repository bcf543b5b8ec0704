"""Budgets and decision rules, side by side with RSOME."""
