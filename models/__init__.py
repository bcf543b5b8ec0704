"""One readable Pyomo model per paper."""
