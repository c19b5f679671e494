"""From the raw counts of a search to its Recording, in the terms of the instance."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsolve.flat.rows import NO_ORIGIN
from xsolve.model.instance import Instance
from xsolve.report.binning import Counts, depth_profile, graphs
from xsolve.report.recording import Descent, Graph, Recording
from xsolve.report.tally import Culprit, Tally
from xsolve.structure.decomposition import decompose
from xsolve.structure.features import decomposition_features, graph_features
from xsolve.structure.scopes import hyperedges
from xsolve.util.text import shorten, some_of

MOST_IN_CONFLICT = 10
#: Half of what `xsolve info` allows itself: the user is waiting for the page.
CLUSTER_SIZE_BUDGET = 1_000_000
AUXILIARY = "auxiliary variables"
OBJECTIVE, UNATTRIBUTED = "objective and implied constraints", "nogoods and other causes"


def summarise(
    instance: Instance,
    tally: Tally,
    descent: Descent | None,
    name: str,
    label: str,
    facts: dict[str, str],
) -> Recording:
    names = [variable.name for variable in instance.variables]
    edges = list(hyperedges(instance))
    n, scopes = len(names), [edge.scope for edge in edges]
    totals = tally.instantiations.sum(axis=1)
    rows = [*names, AUXILIARY] if totals[n] else names

    conflicts, others = _attribute(instance, len(edges), tally.culprits)
    descriptions = [f"{e.kind} on {some_of([names[x] for x in e.scope])}" for e in edges]
    located = [f"{text} (line {e.line})" for text, e in zip(descriptions, edges, strict=True)]
    primal, dual = graphs(names, totals[:n], located, conflicts, scopes)
    ranked = [
        (_titled(descriptions[c], instance.origin(c).title), edges[c].line, int(conflicts[c]))
        for c in _largest(conflicts)
    ]
    ranked += [(text, line, count) for (text, line), count in others.items()]
    by_variable = np.zeros(n, np.int64)
    for culprit in tally.culprits:
        by_variable[culprit.scope] += culprit.conflicts

    tree = decompose(n, scopes, size_budget=CLUSTER_SIZE_BUDGET)
    return Recording(
        instance=name,
        label=label,
        facts=facts,
        structure={
            "variables": f"{n:,}",
            "constraints": f"{len(edges):,}",
            **graph_features(n, scopes).describe(),
            **decomposition_features(tree).describe(),
        },
        depths=depth_profile(
            rows,
            tally.instantiations[: len(rows)],
            tally.depth_sums[: len(rows)],
            tally.backtracks,
            tally.step,
        ),
        primal=_noting(primal, totals[n], "instantiations of auxiliary variables"),
        dual=_noting(dual, others.total(), "conflicts outside the constraints"),
        conflict_variables=[
            (shorten(names[x]), int(by_variable[x])) for x in _largest(by_variable)
        ],
        conflict_constraints=sorted(ranked, key=lambda row: -row[2])[:MOST_IN_CONFLICT],
        descent=descent,
    )


def _attribute(
    instance: Instance, size: int, culprits: Sequence[Culprit]
) -> tuple[Counts, Counter[tuple[str, int]]]:
    """Conflicts by constraint of the instance, and the other conflicts by cause and line."""
    conflicts = np.zeros(size, np.int64)
    others: Counter[tuple[str, int]] = Counter()
    # Whatever is posted with no origin serves the objective, or follows from several constraints.
    derived = (OBJECTIVE, instance.objective.line) if instance.objective else (UNATTRIBUTED, 0)
    for origin, _, count, _ in culprits:
        if not count:
            continue
        if origin is None:
            others[UNATTRIBUTED, 0] += count
        elif origin == NO_ORIGIN or origin >= size:  # a query adds constraints
            others[derived] += count
        else:
            conflicts[origin] += count
    return conflicts, others


def _titled(description: str, title: str) -> str:
    return f"{description}: {title}" if title else description


def _largest(counts: Counts) -> list[int]:
    return [int(i) for i in np.argsort(-counts, kind="stable")[:MOST_IN_CONFLICT] if counts[i]]


def _noting(graph: Graph, count: int, what: str) -> Graph:
    note = f"{graph.note} Not drawn: {what}.".strip()
    return replace(graph, note=note) if count else graph
