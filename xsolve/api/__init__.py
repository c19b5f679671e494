"""The Python interface: `solve()`, `Solver`, and the bridges to modelling libraries."""
