"""How close is close enough. Programs are scaled, so that sizes are near 1 and one set of numbers serves every model.

Each is a fraction of the size of what it measures. They are spaced so that each step has room for the error of the
one before: a solver works to FEASIBLE, its answer is checked to BROKEN, and a claim is made to PROOF.
"""

ROUNDING = 1e-13
"""Two numbers this close are equal: a tie."""
FEASIBLE = 1e-9
"""What solvers are asked for in rows, and the least size that is told from 0."""
BROKEN = 1e-7
"""A row is broken when it passes its limit by this much of the size of its terms."""
STATIONARY = 1e-6
"""A reduced cost is 0 when it is this much of the terms of its own column."""
IMPROVED = 1e-7
"""A value is better than another when it gains this much. Searches stop there."""
PROOF = 1e-6
"""A bound this near to a checked value proves it."""
SMALL = 1e-3
"""What a value near 0 is measured against."""
HUGE = 1e20
"""A limit this large is none, as HiGHS, IPOPT and SCIP all take it."""
ENDLESS = 1e30
"""Stands for an infinite limit inside expressions, where inf·0 would be NaN."""
OVERFLOWING = 1e150
"""A number this large is about to overflow: its square does, as in a second derivative."""
