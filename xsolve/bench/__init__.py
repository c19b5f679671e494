"""Campaigns: run solvers on instances, keep the results, and score them."""
