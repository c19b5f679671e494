"""Drops the guarded memberships that the domains decide."""

from __future__ import annotations

from dataclasses import replace

from xsolve.flat.atoms import Atom, pack, variable_of
from xsolve.flat.constraints import FlatConstraint, Member
from xsolve.flat.model import FlatModel
from xsolve.model.domain import Domain
from xsolve.presolve.domains import with_domains, with_true
from xsolve.presolve.rule import Keeps, rule
from xsolve.presolve.task import Task
from xsolve.util.halting import polled


@rule("memberships", Keeps.EVERY_SOLUTION)
def tidy_members(model: FlatModel, task: Task) -> FlatModel:
    members = [c for c in model.constraints if isinstance(c, Member)]
    if not members:
        return model
    true, false, _ = task.domains(model).literals(pack(c.guard for c in members))
    dropped: set[FlatConstraint] = set()
    units: list[Atom] = []
    changes: dict[int, Domain] = {}
    for c, on, off in polled(zip(members, true.tolist(), false.tolist(), strict=True)):
        x = variable_of(c.x)
        domain = model.domains[x]
        common = task.count_common(domain, c.allowed)
        if not common:
            units.append(~c.guard)
        elif on:
            changes[x] = changes.get(x, domain) & c.allowed
        elif not off and common < domain.size:
            continue
        dropped.add(c)
    if not dropped:
        return model
    model = replace(model, constraints=[c for c in model.constraints if c not in dropped])
    return with_true(with_domains(model, changes), units)
