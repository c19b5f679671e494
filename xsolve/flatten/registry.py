"""Finds how to flatten a constraint: by a rule of its own, or else by its decomposition."""

from __future__ import annotations

from xsolve.errors import UnsupportedError
from xsolve.flatten.builder import Builder
from xsolve.flatten.expressions import require
from xsolve.model.constraints import Constraint
from xsolve.model.terms import Term
from xsolve.util.dispatch import Handlers

#: `handler(builder, constraint)` gives a term that is 1 exactly when the constraint holds.
DECOMPOSITIONS = Handlers()
#: `handler(builder, constraint)` requires the constraint in a better way than its decomposition.
RULES = Handlers()


def decompose(b: Builder, constraint: Constraint) -> Term:
    if type(constraint) not in DECOMPOSITIONS:
        raise UnsupportedError(f"<{constraint.kind}> is not supported", constraint.line)
    term: Term = DECOMPOSITIONS[type(constraint)](b, constraint)
    return term


def flatten_constraint(b: Builder, constraint: Constraint) -> None:
    """Requires a constraint of the instance, or one that a rule has made."""
    if type(constraint) in RULES:
        RULES[type(constraint)](b, constraint)
    else:
        require(b, decompose(b, constraint))
