"""HiGHS, IPOPT and SCIP, each behind one call."""
