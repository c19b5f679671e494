"""Constraints given by an automaton or a decision diagram."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xsolve.flat import constraints as flat
from xsolve.flatten.builder import Builder, Memo
from xsolve.flatten.expressions import views
from xsolve.flatten.membership import restrict
from xsolve.flatten.registry import RULES
from xsolve.model.constraints import Mdd, Regular
from xsolve.model.domain import Domain

#: By transitions: the same as an array, sorted by source, and their labels.
_ARCS: Memo[tuple[tuple[int, int, int], ...], tuple[NDArray[np.int64], Domain]] = Memo()


@RULES.on(Regular, Mdd)
def flatten_automaton(b: Builder, c: Regular) -> None:
    if (known := _ARCS.of(b).get(c.transitions)) is None:
        arcs = np.array(c.transitions, np.int64).reshape(-1, 3)
        known = arcs[np.argsort(arcs[:, 0], kind="stable")], Domain.of(arcs[:, 1].tolist())
        _ARCS.of(b)[c.transitions] = known
    arcs, alphabet = known
    scope = views(b, c.terms)
    for x in filter(b.domains.wide, scope):
        restrict(b, b.var(x), alphabet)
    b.add(flat.Automaton(scope, arcs, c.start, c.finals))
