"""Finds a minimal set of constraints that cannot hold together, by deletion.

Whole blocks and groups go first, from the outside in, and then single constraints. Each refutation
may give a smaller core to go on from. Where it gives none, more is deleted at a time.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from itertools import count, islice

import numpy as np

from xsolve.explain.inquiry import Inquiry
from xsolve.explain.oracle import Verdict
from xsolve.explain.witness import Witness
from xsolve.flat.atoms import UNBOUNDED
from xsolve.model.origins import Label
from xsolve.model.parts import Numbers, by_entry
from xsolve.util.halting import polled

#: More constraints than this get no switches: fresh runs first make them fewer.
MAX_GUARDED = 50_000
#: A question may at first take this many times the effort of the first. It is put off if it needs
#: more, and in each later round it gets this many times as much again.
GROWTH = 4


class Clash(Inquiry):
    def explain(self) -> None:
        #: They cannot hold together.
        self.kept = self.numbers
        #: Without any one of these, the kept ones can; the given ones count among them.
        self.needed = set(self.given.tolist())
        self.answer, self.status = (self.soft, None), "UNSATISFIABLE"
        self.witness: Witness | None = None
        self._n_guarded = 2 * MAX_GUARDED
        limit = GROWTH * self.oracle.first_effort

        self.phase = "narrowing by group"
        self._prepare()
        if (verdict := self.oracle.ask_network(self.kept, limit)) and verdict.core is not None:
            self._keep(verdict.core)
        for depth in count():
            if (groups := self._groups(depth)) is None:
                break
            self._delete(groups, limit)
        self.phase = "narrowing by constraint"
        while len(self.kept) > len(self.needed) and limit < UNBOUNDED:
            self._delete(self._open(self.kept).reshape(-1, 1), limit)
            limit *= GROWTH
        self.complete = len(self.kept) == len(self.needed)

    def progress(self) -> list[str]:
        if self.status != "UNSATISFIABLE":
            return []
        n_given = len(self.given)
        return [f"{len(self.kept) - n_given:,} left", f"{len(self.needed) - n_given:,} needed"]

    def _groups(self, depth: int) -> list[Numbers] | None:
        """The kept constraints under each label at this depth. None if no label is that deep."""
        groups: dict[Label, list[Numbers]] = {}
        for k, numbers in by_entry(self.instance, self.kept):
            label = self.instance.label(k)
            if label and depth < len(path := list(label.outward())):
                groups.setdefault(path[-1 - depth], []).append(numbers)
        if not groups:
            return None
        return sorted(map(np.concatenate, groups.values()), key=len, reverse=True)

    def _open(self, numbers: Numbers) -> Numbers:
        return numbers[~np.isin(numbers, list(self.needed))]

    def _delete(self, candidates: Iterable[Numbers], limit: int) -> None:
        """Deletes each candidate without which the others still clash."""
        pending, size = deque(candidates), 1
        while chunk := self._take(pending, size):
            deleted = np.concatenate(chunk)
            asked = np.setdiff1d(self.kept, deleted, assume_unique=True)
            self._prepare()
            verdict = self.oracle.ask(asked, limit)
            if verdict.core is not None:
                self._keep(verdict.core)
                size = 2 * len(chunk) if len(verdict.core) == len(asked) else 1
                continue
            if verdict.values is not None:
                self._note_solution(verdict, deleted)
            if len(chunk) > 1:
                pending.extendleft(reversed(chunk))
                size = len(chunk) // 2

    def _take(self, pending: deque[Numbers], size: int) -> list[Numbers]:
        """The next so many candidates that are still in question, as far as they are kept."""
        is_kept = np.zeros(len(self.numbers), bool)
        is_kept[self.kept] = True
        drained = (pending.popleft() for _ in polled(range(len(pending))))
        left = (numbers[is_kept[numbers]] for numbers in drained)
        useful = (each for each in left if len(each) and self.needed.isdisjoint(each.tolist()))
        return list(islice(useful, size))

    def _prepare(self) -> None:
        needed = np.array(sorted(self.needed), np.int64)
        # A network for fewer constraints is faster, but has all to learn again.
        if len(self.kept) <= self._n_guarded // 2:
            self._n_guarded = len(self.kept)
            self.oracle.guard(needed, self._open(self.kept))
            self.witness = self.witness or Witness(self.instance, self.kept)
        self.oracle.settle(self.kept, needed)

    def _keep(self, core: Numbers) -> None:
        self.kept = core
        self.answer = core[: len(core) - len(self.given)], None
        if self.witness:
            self.witness.keep(core)

    def _note_solution(self, verdict: Verdict, deleted: Numbers) -> None:
        if self.witness and verdict.values is not None:
            self.witness.move_to(verdict.values)
            violated = self.witness.violated
            if not violated or not violated.issubset(deleted.tolist()):
                raise RuntimeError("xsolve has contradicted itself; please report this instance")
            if len(violated) == 1:
                self.witness.rotate(self.needed)
        elif len(deleted) == 1:
            self.needed.add(int(deleted[0]))
