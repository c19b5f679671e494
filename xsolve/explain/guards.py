"""Gives constraints a switch each: a 0/1 variable that lifts the constraint when it is 1.

A test or a sum is simply implied by its switch's being 0. Any other constraint is required of
copies of its variables, which the switch ties to the originals. That keeps its propagator, and
what it does to domains or demands of divisors stays with the copies. It is exact provided that the
constraint can hold by itself.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from xsolve.flatten.rewriting import definedness
from xsolve.model.arguments import Arguments, Row
from xsolve.model.constraints import Constraint, Intension, IntensionGroup, Reified, Sum
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance, Objective
from xsolve.model.parts import Numbers, PartBuilder, renamed, select
from xsolve.model.terms import Param, Var, call
from xsolve.util.halting import polled

BOOLEAN = Domain.between(0, 1)
TIE = call("or", call("eq", Param(0), 1), call("eq", Param(1), Param(2)))


class Guarded:
    """The constraints `hard` of an instance as they are, and those of `soft` with switches."""

    def __init__(
        self, instance: Instance, hard: Numbers, soft: Numbers, objective: Objective | None = None
    ) -> None:
        self.soft = soft
        self._builder = builder = PartBuilder()
        self._ties: list[Row] = []
        #: Variable k is the switch of `soft[k]`.
        self.switches = [builder.new_var(f"off[{k}]", BOOLEAN) for k in range(len(soft))]
        #: The places in `soft` of the constraints that are on copies.
        self.copied: list[int] = []
        builder.require(select(instance, hard))
        first = 0
        for c in select(instance, soft):
            self._guard(c, first)
            first += c.n_members()
        if self._ties:
            ties = IntensionGroup(TIE, Arguments.of(self._ties), [0] * len(self._ties))
            builder.constraints.append(ties)
        self.part = builder.finish(objective)

    def _guard(self, c: Constraint, first: int) -> None:
        builder = self._builder
        if isinstance(c, IntensionGroup) and not definedness([c.template, *c.rows.distinct()]):
            switches = self.switches[first : first + c.n_members()]
            builder.constraints.append(_implied(renamed(c, builder.own), switches))
            return
        for k in polled(range(c.n_members())):
            member, switch = c.member(k), self.switches[first + k]
            if isinstance(member, Intension | Sum) and not definedness(member.open_terms()):
                is_on = call("eq", switch, 0)
                member = Reified(renamed(member, builder.own), is_on, "from", line=member.line)
            else:
                member = self._on_copies(member, switch)
                self.copied.append(first + k)
            builder.constraints.append(member)

    def _on_copies(self, c: Constraint, switch: Var) -> Constraint:
        @cache
        def copy_of(variable: Var) -> Var:
            original = self._builder.own(variable)
            copy = self._builder.new_var(variable.name, variable.domain)
            self._ties.append((switch, copy, original))
            return copy

        copied: Constraint = renamed(c, copy_of)
        return copied


def _implied(group: IntensionGroup, switches: list[Var]) -> IntensionGroup:
    terms, codes = group.rows.terms, group.rows.codes
    column = np.arange(len(terms), len(terms) + len(switches), dtype=np.int32)
    rows = Arguments([*terms, *switches], np.column_stack([codes, column]))
    template = call("or", call("eq", Param(group.rows.width), 1), group.template)
    return replace(group, template=template, rows=rows)
