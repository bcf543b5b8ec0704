"""Lagrangian decomposition of integer programs that fall into small blocks once a few rows are set aside."""
