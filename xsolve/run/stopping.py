"""Says when a solution is good enough: by its cost, by its gap, or because search has stalled."""

from __future__ import annotations

import time

from xsolve.errors import OptionError
from xsolve.model.instance import Instance
from xsolve.options import Options
from xsolve.run.stage import Found
from xsolve.run.state import RunState


def check_stopping(instance: Instance, options: Options) -> None:
    """Raises OptionError if the gap or the target does not fit the instance's objective."""
    objective = instance.objective
    if options.target is not None:
        if not objective or objective.is_pareto:
            raise OptionError("target", "the instance has no single objective")
        if len(options.target) != objective.n_entries:
            cause = f"a cost of this instance has {objective.n_entries} entries"
            raise OptionError("target", f"{cause}, not {len(options.target)}")
    if options.gap is not None and objective and objective.kind == "lex":
        raise OptionError("gap", "several objectives have no gap")


def reason_to_stop(run: RunState, is_idle: bool) -> str | None:
    """The option that ends the run now, if any. `is_idle` says that no solution is waiting."""
    best, objective = run.best, run.instance and run.instance.objective
    if not best or not objective or run.enumerating:
        return None
    target = run.options.target
    if target is not None and not objective.is_better(objective.stored_cost(target), best.cost):
        return "target"
    if run.options.gap is not None and _is_within_gap(run, best):
        return "gap"
    return "stall" if is_idle and _has_stalled(run, best) else None


def _has_stalled(run: RunState, best: Found) -> bool:
    if not run.options.stall or not run.search_started:
        return False
    # A hint gives a solution before search has begun.
    return time.monotonic() - max(run.started + best.time, run.search_started) >= run.options.stall


def _is_within_gap(run: RunState, best: Found) -> bool:
    cost, bound, gap = best.cost, run.bound, run.options.gap
    if not isinstance(cost, int) or not isinstance(bound, int) or gap is None:
        return False
    # With no gap at all, the run is about to end with its proof.
    return 0 < abs(cost - bound) <= gap.of(max(abs(cost), abs(bound), 1))
