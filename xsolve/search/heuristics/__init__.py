"""The variable ordering heuristics. Each is a class built from a context and the options."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from xsolve.options import Options
from xsolve.search.branching.heuristic import Heuristic
from xsolve.search.context import Context
from xsolve.search.heuristics.chs import ConflictHistory
from xsolve.search.heuristics.ewdeg import ExplainedWeights
from xsolve.search.heuristics.frba import FailureRate
from xsolve.search.heuristics.mxclq import most_cliques
from xsolve.search.heuristics.pick import Pick
from xsolve.search.heuristics.reductions import Activity, ConflictHistoryBranching, Impact
from xsolve.search.heuristics.rotation import Bandit, RoundRobin
from xsolve.search.heuristics.simple import SmallestDomain
from xsolve.search.heuristics.vsids import Vsids
from xsolve.search.heuristics.wdeg import Cacd, Degree, SmoothedDegree, WeightedDegree
from xsolve.util.plugins import Plugin

ROTATED = ("pick3", "dom/wdeg", "frba", "cacd", "chs")


def rotating(kind: Callable[..., Any], context: Context, options: Options) -> Any:
    return kind(context, options, [HEURISTICS[name](context, options) for name in ROTATED])


def at_random(context: Context, options: Options) -> Heuristic:
    return Heuristic(context, replace(options, top=context.n))


def by_density(context: Context, options: Options) -> Heuristic:
    # Imported here so that the other heuristics start sooner.
    from xsolve.search.heuristics.densities.maxsd import MaxDensity

    return MaxDensity(context, options)


HEURISTICS: dict[str, Callable[..., Any]] = {
    "pick0": partial(Pick, variant=0),
    "pick1": partial(Pick, variant=1),
    "pick2": partial(Pick, variant=2),
    "pick3": partial(Pick, variant=3),
    "wdeg": partial(WeightedDegree, by_size=False),
    "dom/wdeg": partial(WeightedDegree, by_size=True),
    "dom/wdeg+s": SmoothedDegree,
    "e-wdeg": ExplainedWeights,
    "cacd": Cacd,
    "chs": ConflictHistory,
    "chb": ConflictHistoryBranching,
    "frba": FailureRate,
    "abs": Activity,
    "ibs": Impact,
    "mxclq": most_cliques,
    "maxsd": by_density,
    "dom": SmallestDomain,
    "deg": partial(Degree, by_size=False),
    "dom/deg": partial(Degree, by_size=True),
    "lex": Heuristic,
    "random": at_random,
    "robin": partial(rotating, RoundRobin),
    "bandit": partial(rotating, Bandit),
    "vsids": partial(Vsids, by_size=False),
    "vsids/dom": partial(Vsids, by_size=True),
}


def build_heuristic(context: Context, options: Options) -> Any:
    build = options.heur.build if isinstance(options.heur, Plugin) else HEURISTICS[options.heur]
    return build(context, options)
