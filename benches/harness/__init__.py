"""Benchmarks: solvers are run in turn on each instance, and compared as ratios within one run."""
