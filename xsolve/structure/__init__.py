"""The shape of a constraint network: its primal graph and a tree decomposition.

Everything here works on plain data: `n` variables, and one scope per constraint.
"""
