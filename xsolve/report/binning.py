"""Reduces the counts of a search to what a figure can show. Sums are always preserved."""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import chain, groupby
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xsolve.report.recording import DepthProfile, Graph
from xsolve.structure.scopes import Scopes
from xsolve.util.text import shorten, some_of

Counts: TypeAlias = NDArray[np.int64]

MAX_ROWS = 400
#: A graph with more nodes than MAX_NODES is drawn as about GROUPS groups.
MAX_NODES, GROUPS = 400, 120
MAX_EDGES = 3000


def rebin(counts: ArrayLike, factor: int) -> Counts:
    """Sums the columns `factor` at a time."""
    cells = np.asarray(counts, np.int64)
    return np.add.reduceat(cells, np.arange(0, cells.shape[-1], factor), axis=-1)


def depth_profile(
    names: Sequence[str], instantiations: Counts, depth_sums: Counts, backtracks: Counts, step: int
) -> DepthProfile:
    """Orders the variables by the mean depth of their instantiations; those with none go last."""
    if not names:
        return DepthProfile(step, ["no variable"], 1, [[0]], [int(backtracks.sum())])
    totals = instantiations.sum(axis=1)
    weighted = np.where(totals > 0, depth_sums / np.maximum(totals, 1), np.inf)
    order = np.argsort(weighted, kind="stable")
    columns = int(np.flatnonzero(instantiations.any(axis=0) | (backtracks > 0)).max(initial=0)) + 1
    size = -(-len(names) // MAX_ROWS)
    bins = [order[start : start + size] for start in range(0, len(names), size)]
    return DepthProfile(
        step=step,
        rows=[some_of([names[x] for x in members]) for members in bins],
        variables_per_row=size,
        instantiations=[instantiations[members, :columns].sum(axis=0).tolist() for members in bins],
        backtracks=backtracks[:columns].tolist(),
    )


def graphs(
    variables: Sequence[str],
    instantiations: Counts,
    constraints: Sequence[str],
    conflicts: Counts,
    scopes: Scopes,
) -> tuple[Graph, Graph]:
    """The primal graph and the dual graph."""
    variable_of = np.fromiter(chain.from_iterable(scopes), np.int64)
    constraint_of = np.repeat(np.arange(len(scopes)), np.array(list(map(len, scopes)), np.int64))
    arrays = [name.partition("[")[0] if "[" in name else "" for name in variables]
    kinds = [name.partition(" ")[0] for name in constraints]
    return (
        _graph(variables, arrays, instantiations, variable_of, constraint_of, "variables"),
        _graph(constraints, kinds, conflicts, constraint_of, variable_of, "constraints"),
    )


def _graph(
    names: Sequence[str],
    families: Sequence[str],
    counts: Counts,
    items: Counts,
    links: Counts,
    what: str,
) -> Graph:
    """Item `items[i]` has the link `links[i]`, and items that share a link are adjacent."""
    from scipy.sparse import coo_matrix, triu

    groups = _groups(families)
    edges: list[tuple[int, int]] = []
    if len(items):
        group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        held = coo_matrix((np.ones(len(items), bool), (group_of[items], links))).tocsr()
        pairs = triu(held @ held.T, k=1)
        edges = sorted(zip(pairs.row.tolist(), pairs.col.tolist(), strict=True))
    notes = []
    if len(groups) < len(names):
        notes.append(f"A node stands for at most {max(map(len, groups)):,} consecutive {what}.")
    if len(edges) > MAX_EDGES:
        notes.append(f"A sample of {MAX_EDGES:,} of the {len(edges):,} edges is drawn.")
        edges = sorted(random.Random(0).sample(edges, MAX_EDGES))
    return Graph(
        nodes=[" to ".join(shorten(names[i]) for i in sorted({g[0], g[-1]})) for g in groups],
        counts=[int(counts[group.start : group.stop].sum()) for group in groups],
        edges=edges,
        note=" ".join(notes),
    )


def _groups(families: Sequence[str]) -> list[range]:
    """Runs of consecutive items. A run stays within one family, unless there are too many."""
    total = len(families)
    size = 1 if total <= MAX_NODES else -(-total // GROUPS)
    lengths = [len(list(run)) for _, run in groupby(families)]
    groups, start = [], 0
    for length in lengths if len(lengths) <= GROUPS else [total]:
        end = start + length
        groups += [range(first, min(first + size, end)) for first in range(start, end, size)]
        start = end
    return groups
