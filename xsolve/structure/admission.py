"""Whether the structure of an instance earns mxClq and BTD a place in the default portfolio.

Structure cannot tell when they pay: Schoenbeck, Choueiry, Paparrizou and Bessiere, section 5, find
one graph on both sides. It can tell when they are not worth a try, and search finds out the rest.
"""

from __future__ import annotations

from typing import NamedTuple

from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.model.instance import Instance
from xsolve.structure.decomposition import TreeDecomposition, decompose
from xsolve.structure.features import DecompositionFeatures, decomposition_features
from xsolve.structure.minfill import MAX_VARIABLES
from xsolve.structure.scopes import scopes_of

#: A tenth of a second each: of MinFill, of the clusters' sizes, and of the count of their pairs.
WORK_BUDGET, SIZE_BUDGET, PAIR_WORK = 30_000_000, 200_000, 10**9
MAX_CONSTRAINTS = 100_000

MIN_CLIQUES = 10
#: The paper's threshold. Its benchmarks below it have 5 to 9 cliques per variable.
MIN_CIR, MAX_CLIQUES_PER_VARIABLE = 0.5, 10
#: Where the variables are in about as many cliques each, mxClq is dom/wdeg.
MIN_VARIATION = 0.2
#: BTD gains where a separator takes the same values again, and no cluster is most of the problem.
MAX_SEPARATOR, MAX_RELATIVE_WIDTH = 16, 0.25


class Favoured(NamedTuple):
    mxclq: bool = False
    btd: bool = False

    def describe(self) -> dict[str, str]:
        return {"mxClq": "yes" if self.mxclq else "no", "BTD": "yes" if self.btd else "no"}


def favoured_by(instance: Instance) -> Favoured:
    return favoured_on(instance, _quick_tree(instance))


def favoured_on(instance: Instance, tree: TreeDecomposition | None) -> Favoured:
    if not tree:
        return Favoured()
    return _judge(len(instance.variables), decomposition_features(tree, PAIR_WORK))


@once_per_model
def surveyed_tree(flat: FlatModel) -> TreeDecomposition | None:
    """The decomposition that the survey judges, and that mxClq then follows."""
    return _quick_tree(flat.instance)


def _quick_tree(instance: Instance) -> TreeDecomposition | None:
    """None if there is an objective, or if the graph is too large for a quick triangulation."""
    n = len(instance.variables)
    if instance.objective or n > MAX_VARIABLES:
        return None
    scopes = scopes_of(instance)
    if len(scopes) > MAX_CONSTRAINTS:
        return None
    tree = decompose(n, scopes, WORK_BUDGET, SIZE_BUDGET)
    return None if tree.fallback else tree


def _judge(n: int, tree: DecompositionFeatures) -> Favoured:
    if tree.cliques < MIN_CLIQUES:
        return Favoured()
    independent = (tree.cir or 0) >= MIN_CIR
    sparse = independent or tree.mean_cliques_per_variable <= MAX_CLIQUES_PER_VARIABLE
    narrow = tree.largest_separator <= MAX_SEPARATOR and tree.width <= MAX_RELATIVE_WIDTH * n
    return Favoured(
        mxclq=sparse and tree.cliques_per_variable_variation >= MIN_VARIATION,
        btd=independent and narrow,
    )
