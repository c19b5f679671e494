"""What each rule of a model costs the solver: flat size, propagation effort and conflicts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xsolve.flat.model import FlatModel
from xsolve.model.rules import rules_of
from xsolve.report.tally import Culprit

#: The smallest rules beyond this many are put together.
MAX_RULES = 25
DERIVED = "objective, and what xsolve derives"
HEADINGS = ("rule", "line", "constraints", "flat", "propagation", "conflicts")


@dataclass(frozen=True)
class RuleCost:
    title: str
    #: 0 where a row is not one rule.
    line: int
    constraints: int
    #: The constraints that it becomes in the flat model, before presolve.
    flat: int
    #: An estimate of the effort in its propagators, and their failures. None without a search.
    effort: int | None
    conflicts: int | None


def rule_costs(flat: FlatModel, culprits: Sequence[Culprit] | None) -> list[RuleCost]:
    """The costliest first."""
    rules, total = rules_of(flat.instance), flat.instance.first_numbers[-1]
    rule_of = np.full(total + 1, len(rules))
    for k, rule in enumerate(rules):
        rule_of[rule.numbers] = k

    def by_rule(origins: Sequence[int], weights: Sequence[int] | None = None) -> list[int]:
        # NO_ORIGIN, and a constraint that a query has added, count in the last row.
        numbers = np.minimum(np.array(origins, np.int64), total)
        return np.bincount(rule_of[numbers], weights, len(rules) + 1).astype(np.int64).tolist()

    tables = flat.clauses, flat.at_most_ones, flat.linears
    origins = np.concatenate([*(t.origin for t in tables), [c.origin for c in flat.constraints]])
    blamed = [culprit for culprit in culprits or () if culprit.origin is not None]
    numbers = [culprit.origin or 0 for culprit in blamed]
    figures = np.array(
        [
            [*(len(rule.numbers) for rule in rules), 0],
            by_rule(origins.tolist()),
            by_rule(numbers, [culprit.effort for culprit in blamed]),
            by_rule(numbers, [culprit.conflicts for culprit in blamed]),
        ]
    )
    names = [*((rule.title, rule.line) for rule in rules), (DERIVED, 0)]
    shares = (figures[1:] / np.maximum(figures[1:].sum(axis=1, keepdims=True), 1)).sum(axis=0)
    order = [k for k in np.argsort(-shares, kind="stable").tolist() if figures[:, k].any()]
    rows = [(*names[k], *figures[:, k].tolist()) for k in order]
    if len(rest := order[MAX_RULES - 1 :]) > 1:
        others = f"{len(rest):,} other rules", 0, *figures[:, rest].sum(axis=1).tolist()
        rows[MAX_RULES - 1 :] = [others]
    costs = [RuleCost(*row) for row in rows]
    return [replace(c, effort=None, conflicts=None) for c in costs] if culprits is None else costs


def as_table(costs: Sequence[RuleCost]) -> list[Sequence[object]]:
    """With its headings. Effort is given as a share, since its unit means little to a modeller."""
    total = sum(cost.effort or 0 for cost in costs) or 1
    rows = [
        (
            c.title,
            str(c.line or ""),
            c.constraints,
            c.flat,
            f"{(c.effort or 0) / total:.0%}",
            c.conflicts,
        )
        for c in costs
    ]
    n_columns = 4 if any(cost.effort is None for cost in costs) else len(HEADINGS)
    return [row[:n_columns] for row in [HEADINGS, *rows]]
