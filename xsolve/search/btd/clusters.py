"""The tree of clusters that BTD follows.

It decomposes the network, auxiliary variables included, since goods and nogoods hold only if no
propagator reaches across a separator.
"""

from __future__ import annotations

from typing import NamedTuple

from xsolve.posting.problem import Problem
from xsolve.structure.decomposition import decompose, with_small_separators
from xsolve.structure.levels import decompose_by_levels

#: A larger separator hardly ever takes the same values twice, so its two clusters start as one.
MAX_SEPARATOR = 50


class ClusterTree(NamedTuple):
    """Cluster c > 0 shares `separators[c]` with `parents[c]`."""

    clusters: list[list[int]]
    parents: list[int]
    separators: list[list[int]]
    first_root: int


def cluster_tree(problem: Problem, variables: list[int], method: str) -> ClusterTree:
    """Decomposes the network's graph on these variables; the others must be fixed or unused."""
    network = problem.network
    numbers = {variable: number for number, variable in enumerate(variables)}
    scopes = [
        [numbers[x] for x in network.scope(c) if x in numbers] for c in range(network.n_constraints)
    ]
    if method == "h5":
        tree = decompose_by_levels(len(variables), scopes, MAX_SEPARATOR)
    else:
        tree = with_small_separators(decompose(len(variables), scopes), MAX_SEPARATOR)
    if tree.fallback:
        problem.notes.append(f"btd: the graph is too large, so it uses {tree.fallback}")
    if not tree.clusters:
        return ClusterTree([[]], [0], [[]], 0)
    return ClusterTree(
        [[variables[x] for x in cluster] for cluster in tree.clusters],
        [max(parent, 0) for parent in tree.parents],  # empty separators join the components
        [[variables[x] for x in separator] for separator in tree.separators],
        _densest([set(cluster) for cluster in tree.clusters], scopes),
    )


def _densest(clusters: list[set[int]], scopes: list[list[int]]) -> int:
    """The cluster with the most constraints inside it, for its size less one."""
    starting: dict[int, list[list[int]]] = {}
    for scope in scopes:
        if len(scope) > 1:
            starting.setdefault(scope[0], []).append(scope)
    densities = [
        sum(cluster.issuperset(scope) for x in cluster for scope in starting.get(x, ()))
        / max(len(cluster) - 1, 1)
        for cluster in clusters
    ]
    return densities.index(max(densities))
