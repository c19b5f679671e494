"""Why a model is slow: what its rules cost, and what its author can change."""

from __future__ import annotations

import time
from contextlib import closing
from dataclasses import asdict
from typing import Any, NamedTuple

from xsolve.flat.model import FlatModel
from xsolve.options import Options
from xsolve.queries.run import UserRun
from xsolve.report.advice import advice_on
from xsolve.report.reporter import Reporter
from xsolve.report.rule_costs import RuleCost, rule_costs


class Profile(NamedTuple):
    rules: list[RuleCost]
    advice: list[str]

    def as_data(self) -> dict[str, Any]:
        return {"rules": list(map(asdict, self.rules)), "advice": self.advice}


def profile_of(flat: FlatModel, reporter: Reporter | None) -> Profile:
    """Given the flat model before presolve, and what has followed a run on its instance."""
    if flat.is_refuted:
        return Profile([], ["Flattening shows that there is no solution; xsolve explain says why."])
    best = reporter.run.best if reporter else None
    rules = rule_costs(flat, reporter.tally.culprits if reporter else None)
    return Profile(rules, advice_on(flat, best.values.tolist() if best else None))


def measure(flat: FlatModel, seconds: float | None) -> Profile:
    """With a run of so many seconds, if given."""
    if seconds is None:
        return profile_of(flat, None)
    reporter = Reporter(UserRun(flat.instance, Options(time=seconds), time.monotonic()), "")
    with closing(reporter.run.events()) as events:
        for _ in events:
            pass
    reporter.run.release()
    return profile_of(flat, reporter)
