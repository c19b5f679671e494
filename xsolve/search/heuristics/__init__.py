"""The variable ordering heuristics. Each is a class built from a context and the options."""

from collections.abc import Callable
from functools import partial
from typing import Any

from xsolve.search.heuristic import Heuristic
from xsolve.search.heuristics.chs import ConflictHistory
from xsolve.search.heuristics.frba import FailureRate
from xsolve.search.heuristics.mxclq import most_cliques
from xsolve.search.heuristics.pick import Pick
from xsolve.search.heuristics.simple import SmallestDomain
from xsolve.search.heuristics.vsids import Vsids
from xsolve.search.heuristics.wdeg import Cacd, DomDeg, WeightedDegree

HEURISTICS: dict[str, Callable[..., Any]] = {
    "pick0": partial(Pick, variant=0),
    "pick1": partial(Pick, variant=1),
    "pick2": partial(Pick, variant=2),
    "pick3": partial(Pick, variant=3),
    "wdeg": partial(WeightedDegree, by_size=False),
    "dom/wdeg": partial(WeightedDegree, by_size=True),
    "cacd": Cacd,
    "chs": ConflictHistory,
    "frba": FailureRate,
    "mxclq": most_cliques,
    "dom": SmallestDomain,
    "dom/deg": DomDeg,
    "lex": Heuristic,
    "vsids": Vsids,
}
