"""Atoms as Python sees them: (view, operator, value), with the operators of types.pxd."""

Fact = tuple[int, int, int]

GE, EQ, NE, FAIL = range(4)


def negate(fact: Fact) -> Fact:
    x, op, value = fact
    return (x ^ 1, GE, 1 - value) if op == GE else (x, EQ + NE - op, value)
