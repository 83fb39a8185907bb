"""Parallel runs, what-ifs and the best plan."""
