"""Constraints given by an automaton or a decision diagram."""

from __future__ import annotations

import numpy as np

from xsolve.model.constraints import Mdd, Regular
from xsolve.model.domain import Domain
from xsolve.posting.builder import Builder
from xsolve.posting.expressions import variable
from xsolve.posting.registry import rule
from xsolve.posting.tables import post_table


@rule(Regular, Mdd)
def post_automaton(b: Builder, c: Regular) -> None:
    arcs = np.array(c.transitions, np.int64).reshape(-1, 3)
    state = b.constant(c.start)
    for i, term in enumerate(c.terms, 1):
        leaving = arcs[np.isin(arcs[:, 0], list(state.domain))]
        targets = set(leaving[:, 2].tolist())
        after = b.new_var(Domain.of(targets & c.finals if i == len(c.terms) else targets))
        post_table(b, [state, variable(b, term), after], leaving, True)
        state = after
