"""Measures of a primal graph and of its tree decomposition.

They are those of section 5 of Schoenbeck, Choueiry, Paparrizou and Bessiere, A Structure-Based
Variable Ordering Heuristic for CSPs Inspired by Visualization. Where exact counts cost too much,
a seeded sample gives estimates, and `estimated` says so.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xsolve.structure.decomposition import TreeDecomposition
from xsolve.structure.minfill import MAX_VARIABLES, WORK_BUDGET, EliminationGraph
from xsolve.structure.scopes import Scopes, incidence

#: How many scope entries the sampling of a graph may read.
SAMPLING_BUDGET = 3_000_000
#: How many bits the counting of interacting pairs may combine, and how many it may store.
PAIR_WORK, PAIR_MEMORY = 2 * 10**10, 10**9
#: Not a small number: the sample would replay the draws of an instance generated with it.
SEED = 2_654_435_761


@dataclass(frozen=True)
class GraphFeatures:
    edges: int
    density: float
    mean_degree: float
    #: The coefficient of variation: standard deviation over mean.
    degree_variation: float
    #: The share of a variable's pairs of neighbours that are adjacent, averaged over variables.
    clustering: float
    estimated: bool

    def describe(self) -> dict[str, str]:
        about = "about " if self.estimated else ""
        return {
            "edges": f"{about}{self.edges:,}",
            "density": f"{about}{self.density:.2%}",
            "mean degree": f"{about}{self.mean_degree:,.2f}",
            "variation of the degree": f"{about}{self.degree_variation:.0%}",
            "clustering coefficient": f"{about}{self.clustering:.3f}",
        }


@dataclass(frozen=True)
class DecompositionFeatures:
    components: int
    cliques: int
    width: int
    largest_separator: int
    mean_cliques_per_variable: float
    cliques_per_variable_variation: float
    #: The pairs of non-adjacent clusters that share a variable.
    interacting_pairs: int
    #: Cluster independence ratio: the share of non-adjacent pairs that share none, if any exist.
    cir: float | None
    estimated: bool
    fallback: str

    def describe(self) -> dict[str, str]:
        about = "about " if self.estimated else ""
        return {
            "triangulation": self.fallback or "MinFill",
            "components": f"{self.components:,}",
            "maximal cliques": f"{self.cliques:,}",
            "width": f"{self.width:,}",
            "largest separator": f"{self.largest_separator:,}",
            "cliques per variable": f"{self.mean_cliques_per_variable:,.2f}",
            "variation of cliques per variable": f"{self.cliques_per_variable_variation:.0%}",
            "interacting pairs": f"{about}{self.interacting_pairs:,}",
            "CIR": "undefined" if self.cir is None else f"{about}{self.cir:.0%}",
        }


def graph_features(n: int, scopes: Scopes, budget: int = WORK_BUDGET) -> GraphFeatures:
    graph = EliminationGraph(n, scopes, budget) if n <= MAX_VARIABLES else None
    exact = False
    if graph is not None and graph.complete:
        exact, degrees = True, graph.degrees()
        clustering = [
            1 - 2 * missing / (degree * (degree - 1)) if degree > 1 else 0.0
            for degree, missing in zip(degrees, graph.fills(), strict=True)
        ]
    else:
        degrees, clustering = _sample_neighbourhoods(n, scopes)
    mean_degree = _mean(degrees)
    return GraphFeatures(
        edges=round(mean_degree * n / 2),
        density=mean_degree / max(n - 1, 1),
        mean_degree=mean_degree,
        degree_variation=_variation(degrees),
        clustering=_mean(clustering),
        estimated=not exact,
    )


def _sample_neighbourhoods(n: int, scopes: Scopes) -> tuple[list[int], list[float]]:
    """For random variables: the degree, and whether two random neighbours are adjacent."""
    rng = random.Random(SEED)
    holders = incidence(n, scopes)
    degrees: list[int] = []
    adjacent: list[float] = []
    work = 0
    for x in rng.sample(range(n), min(n, 20_000)):
        around = [scopes[position] for position in holders[x]]
        neighbours = list(set().union(*around) - {x})
        degrees.append(len(neighbours))
        work += sum(map(len, around))
        if len(neighbours) < 2:
            adjacent.append(0)
        else:
            y, z = rng.sample(neighbours, 2)
            adjacent.append(not set(holders[y]).isdisjoint(holders[z]))
            work += len(holders[y]) + len(holders[z])
        if work > SAMPLING_BUDGET:
            break
    return degrees, adjacent


def decomposition_features(
    tree: TreeDecomposition, budget: int = PAIR_WORK
) -> DecompositionFeatures:
    count, counts = len(tree.clusters), tree.cliques_per_variable
    components = tree.parents.count(-1)
    distant_pairs = count * (count - 1) // 2 - (count - components)
    affordable = min(budget // max(sum(counts), 1), PAIR_MEMORY // max(len(counts), 1))
    sample = random.Random(SEED).sample(range(count), min(count, max(affordable, 1)))
    interacting = min(_interacting_pairs(tree, sample), distant_pairs)
    return DecompositionFeatures(
        components=components,
        cliques=count,
        width=tree.width,
        largest_separator=max(map(len, tree.separators), default=0),
        mean_cliques_per_variable=_mean(counts),
        cliques_per_variable_variation=_variation(counts),
        interacting_pairs=interacting,
        cir=1 - interacting / distant_pairs if distant_pairs else None,
        estimated=len(sample) < count,
        fallback=tree.fallback,
    )


def _interacting_pairs(tree: TreeDecomposition, sample: list[int]) -> int:
    """Counts the pairs with one end in the sample, and scales the count up to all clusters."""
    # Bit i of holders[x] tells whether the cluster sample[i] holds x.
    holders = [0] * len(tree.cliques_per_variable)
    for position, cluster in enumerate(sample):
        bit = 1 << position
        for x in tree.clusters[cluster]:
            holders[x] |= bit
    meetings = 0
    for variables in tree.clusters:
        met = 0
        for x in variables:
            met |= holders[x]
        meetings += met.bit_count()
    # A cluster also meets itself, its children and its parent.
    children = tree.children()
    meetings -= sum(1 + len(children[c]) + (tree.parents[c] >= 0) for c in sample)
    return meetings * len(tree.clusters) // max(2 * len(sample), 1)


def _mean(values: Sequence[float]) -> float:
    return sum(values) / max(len(values), 1)


def _variation(values: Sequence[float]) -> float:
    return float(np.std(values)) / _mean(values) if any(values) else 0.0
