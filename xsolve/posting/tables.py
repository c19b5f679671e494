"""Tuples over variables."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from xsolve.engine.atoms import EQ, negate
from xsolve.model.constraints import STAR
from xsolve.model.terms import Var
from xsolve.posting.builder import Builder
from xsolve.posting.logic import all_of


def post_table(b: Builder, scope: list[Var], tuples: NDArray[np.int64], positive: bool) -> None:
    """The scope matches a row (if `positive`) or none. Variables may repeat."""
    matches = [
        [(2 * x.index, EQ, value) for x, value in zip(scope, row, strict=True) if value != STAR]
        for row in tuples.tolist()
    ]
    if positive:
        b.clause([all_of(b, match) for match in matches])
    else:
        for match in matches:
            b.clause(map(negate, match))
