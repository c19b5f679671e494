"""Tree decompositions: the maximal cliques of a triangulated primal graph, in a join tree.

An elimination order fixes the triangulation (Dechter, Constraint Processing, chapter 4). MinFill
chooses the order where the work budget allows. The result is valid whatever the order.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from xsolve.structure.minfill import MAX_VARIABLES, WORK_BUDGET, EliminationGraph
from xsolve.structure.scopes import Scopes, incidence

#: The clusters may hold about this many variables in all.
SIZE_BUDGET = 2_000_000


@dataclass(frozen=True)
class TreeDecomposition:
    """A forest of clusters, parents before children, with one tree per connected component.

    Every scope lies within a cluster, the clusters of a variable form a subtree, and no cluster
    lies within another. A variable in no scope is a cluster by itself.
    """

    n_variables: int
    #: The variables of each cluster, in increasing order.
    clusters: list[list[int]]
    #: The parent of each cluster, or -1 for a root.
    parents: list[int]
    #: The variables that each cluster shares with its parent, in increasing order.
    separators: list[list[int]]
    #: What was done instead of the method asked for, if anything, for the user.
    fallback: str = ""

    @cached_property
    def cliques_per_variable(self) -> list[int]:
        """How many clusters hold each variable."""
        counts = [0] * self.n_variables
        for cluster in self.clusters:
            for x in cluster:
                counts[x] += 1
        return counts

    @property
    def width(self) -> int:
        return max(map(len, self.clusters), default=1) - 1

    def children(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.clusters]
        for cluster, parent in enumerate(self.parents):
            if parent >= 0:
                found[parent].append(cluster)
        return found


def decompose(
    n: int, scopes: Scopes, work_budget: int = WORK_BUDGET, size_budget: int = SIZE_BUDGET
) -> TreeDecomposition:
    """Decomposes the primal graph of variables 0..n-1. The same input gives the same result."""
    order, fallbacks = _elimination_order(n, scopes, work_budget)
    rank = [0] * n
    for position, x in enumerate(order):
        rank[x] = position
    cliques, merged = _eliminate(n, [[rank[x] for x in scope] for scope in scopes], size_budget)
    if merged:
        fallbacks.append(f"the last {merged} variables left in one cluster")

    number = {clique: position for position, clique in enumerate(cliques)}
    clusters = [sorted([order[r] for r in clique.members]) for clique in cliques]
    return TreeDecomposition(
        n,
        clusters=clusters,
        parents=[number[clique.parent] if clique.parent else -1 for clique in cliques],
        separators=[sorted([order[r] for r in c.members[c.eliminated :]]) for c in cliques],
        fallback="; ".join(fallbacks),
    )


def with_small_separators(tree: TreeDecomposition, most: int) -> TreeDecomposition:
    """Merges a cluster into its parent if they share over `most` variables, or all the parent's."""
    clusters: list[set[int]] = []
    parents: list[int] = []
    separators: list[list[int]] = []
    homes: list[int] = []
    for cluster, parent, shared in zip(tree.clusters, tree.parents, tree.separators, strict=True):
        home = homes[parent] if parent >= 0 else -1
        if home >= 0 and len(shared) >= min(most + 1, len(clusters[home])):
            clusters[home].update(cluster)
            homes.append(home)
        else:
            homes.append(len(clusters))
            clusters.append(set(cluster))
            parents.append(home)
            separators.append(shared)
    members = [sorted(cluster) for cluster in clusters]
    return TreeDecomposition(tree.n_variables, members, parents, separators, tree.fallback)


def _elimination_order(n: int, scopes: Scopes, budget: int) -> tuple[list[int], list[str]]:
    if n <= MAX_VARIABLES:
        graph = EliminationGraph(n, scopes, budget)
        if graph.complete:
            order = graph.min_fill_order()
            rest = sorted(set(range(n)).difference(order), key=graph.degrees().__getitem__)
            note = f"MinFill for {len(order)} variables, then smallest degree first"
            return order + rest, [note] if rest else []
    return _breadth_first(n, scopes)[::-1], ["reverse breadth-first order instead of MinFill"]


def _breadth_first(n: int, scopes: Scopes) -> list[int]:
    """Linear in the size of the scopes. Reversed, it adds no edge to a tree."""
    holders = incidence(n, scopes)
    seen, used = [False] * n, [False] * len(scopes)
    order: list[int] = []
    for root in range(n):
        if seen[root]:
            continue
        seen[root] = True
        queue = [root]
        for x in queue:
            for position in holders[x]:
                if not used[position]:
                    used[position] = True
                    for y in scopes[position]:
                        if not seen[y]:
                            seen[y] = True
                            queue.append(y)
        order += queue
    return order


class _Clique:
    """A maximal clique. Its first `eliminated` members are gone, and `alive` holds the others."""

    __slots__ = ("alive", "eliminated", "members", "parent")

    def __init__(self, alive: set[int]) -> None:
        self.alive = alive
        self.members = sorted(alive)
        self.eliminated = 0
        self.parent: _Clique | None = None


def _eliminate(n: int, scopes: Scopes, budget: int) -> tuple[list[_Clique], int]:
    """Bucket elimination of 0, 1, ..., n-1, which never lists the edges of a scope.

    Returns the cliques, parents first, and how many variables were merged to stay in budget.
    """
    # A scope or a clique waits in the bucket of its first variable that is still alive.
    scope_buckets: list[list[Sequence[int]]] = [[] for _ in range(n)]
    clique_buckets: dict[int, list[_Clique]] = {}
    for scope in scopes:
        if scope:
            scope_buckets[min(scope)].append(scope)
    finished: list[_Clique] = []
    merged = 0
    for x in range(n):
        waiting = clique_buckets.pop(x, [])
        clique = max(waiting, key=lambda c: len(c.alive), default=None)
        others = {x}.union(*scope_buckets[x], *(c.alive for c in waiting if c is not clique))
        # If the neighbours of x all lie in one earlier clique, they form no new maximal one.
        if clique is None or not others <= clique.alive:
            if budget < 0:
                others, merged = set(range(x, n)), n - x
            clique = _Clique(others | clique.alive if clique else others)
            budget -= len(clique.members)
        for child in waiting:
            if child is not clique:
                child.parent = clique
                child.alive.clear()
                finished.append(child)
        clique.alive.remove(x)
        clique.eliminated += 1
        if clique.alive:
            clique_buckets.setdefault(clique.members[clique.eliminated], []).append(clique)
        else:
            finished.append(clique)
    return finished[::-1], merged
