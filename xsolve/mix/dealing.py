"""Deals the searches of the mix among several jobs."""

from __future__ import annotations

from dataclasses import replace

from xsolve.mix.plan import Plan


def dealt(plans: list[Plan], job: int, jobs: int) -> list[Plan]:
    """Each job gets its part of each family, so that all learn and can trade clauses.

    Where a family runs out, a job repeats one of it with longer runs, and its own seed. Every job
    has all the improving searches, so that every core can turn to the one that gains.
    """
    families: dict[str, list[Plan]] = {}
    for plan in plans:
        families.setdefault(_family(plan), []).append(plan)
    hand = []
    for name, family in families.items():
        lap, first = divmod(job, len(family))
        if name == "improving":
            own = family
        elif lap == 0:
            own = family[first::jobs]
        else:
            own = [] if name == "special" else [_varied(family[first], lap)]
        scale = 1 if name == "special" else _total(family) / _total(own)
        hand += [replace(plan, share=scale * plan.share) for plan in own]
    return hand


def _family(plan: Plan) -> str:
    if plan.local or plan.walking:
        return "improving"
    if plan.is_tree and not plan.structural:
        return plan.network
    return "special"  # a second copy would only repeat the work of the first


def _varied(plan: Plan, lap: int) -> Plan:
    return replace(plan, options=plan.options.suggest(cutoff=plan.options.cutoff * (1 + lap)))


def _total(plans: list[Plan]) -> float:
    return sum(plan.share for plan in plans)
