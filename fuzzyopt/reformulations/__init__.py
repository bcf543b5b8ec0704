"""The chain that turns a marked Pyomo model into ordinary constraints, and a file for each of its steps."""
