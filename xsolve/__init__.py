"""A solver for XCSP3 constraint problems."""
