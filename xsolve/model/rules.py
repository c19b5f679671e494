"""The rules of an instance: its constraints, in the units in which its author wrote them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from xsolve.model.instance import Instance
from xsolve.model.origins import Label
from xsolve.model.parts import Numbers
from xsolve.util.halting import polled


class Rule(NamedTuple):
    """A top-level block, group or named element, or all the other constraints of one kind."""

    label: Label | None
    #: The kind of its first constraint.
    kind: str
    line: int
    numbers: Numbers

    @property
    def title(self) -> str:
        if not self.label:
            return f"{self.kind} outside any group"
        if self.label.tag in ("group", "block"):
            return self.label.title() or f"{self.label.tag} of {self.kind}"
        return self.label.title() or self.label.tag


def rules_of(instance: Instance) -> list[Rule]:
    """In the order of the file. Each constraint is in exactly one."""
    entries: dict[Label | str, list[int]] = {}
    outermost: dict[Label, Label] = {}
    for k, constraint in enumerate(polled(instance.constraints)):
        label = instance.label(k)
        if label and label not in outermost:
            *_, outermost[label] = label.outward()
        if constraint.n_members():
            entries.setdefault(outermost[label] if label else constraint.kind, []).append(k)
    rules = []
    for key, positions in entries.items():
        first, numbers = instance.constraints[positions[0]], _numbers_of(instance, positions)
        if isinstance(key, Label):
            rules.append(Rule(key, first.kind, key.line, numbers))
        else:
            rules.append(Rule(None, key, first.line, numbers))
    return rules


def named_constraints(instance: Instance, name: str) -> Numbers:
    """Those in an element, at any depth, with this id, class or note.

    If there are none, those in an element whose note contains the name, in any case.
    """
    wanted = " ".join(name.split())

    def has_name(label: Label) -> bool:
        return wanted in (label.id, " ".join(label.note.split()), *label.classes.split())

    def mentions_name(label: Label) -> bool:
        return wanted.casefold() in " ".join(label.note.split()).casefold()

    labels = set(filter(None, instance.labels)) if wanted else set()
    for test in has_name, mentions_name:
        if found := {label for label in polled(labels) if any(map(test, label.outward()))}:
            break
    return _numbers_of(instance, (k for k, label in enumerate(instance.labels) if label in found))


def _numbers_of(instance: Instance, positions: Iterable[int]) -> Numbers:
    first = instance.first_numbers
    return np.array([n for k in positions for n in range(first[k], first[k + 1])], np.int64)
