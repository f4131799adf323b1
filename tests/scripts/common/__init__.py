"""A stand-in for the package of the SAT Competition's harness."""
