"""Finds a minimal set of rules that cannot hold together, and then of their constraints.

Both are found by deletion. Within the rules, whole blocks and groups go first, from the outside
in, and then single constraints. Each refutation may give a smaller core to go on from. Where it
gives none, more is deleted at a time.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from itertools import count, islice

import numpy as np

from xsolve.explain.inquiry import Inquiry
from xsolve.explain.oracle import Verdict
from xsolve.explain.witness import Witness
from xsolve.flat.atoms import UNBOUNDED, Mask
from xsolve.model.origins import Label
from xsolve.model.parts import Numbers, by_entry
from xsolve.model.rules import Rule, rules_of
from xsolve.parameters import PARAMETERS
from xsolve.run.patience import setup_effort
from xsolve.util.halting import polled

#: A clash with more constraints is too long to read.
MAX_READABLE = 50
#: A question may at first take this many times the effort of the first refutation. It is put off if
#: it needs more, and in each later round it gets this many times as much again.
GROWTH = 4


class Clash(Inquiry):
    #: Once the first phase is over: the rules that are left, which cannot hold together.
    rules: list[Rule] | None = None
    #: Whether it is proven that each of those rules is needed.
    rules_are_minimal = False
    #: It has stopped by itself, because the clash stays long and its questions are hard.
    has_given_up = False

    def run(self) -> None:
        self._all_rules = [r for r in rules_of(self.instance) if r.numbers[0] < len(self.soft)]
        self._by_size = sorted((rule.numbers for rule in self._all_rules), key=len)
        #: They cannot hold together, once the status says so.
        self.kept = self.numbers
        if self._refute_the_smallest():
            self.explain()
        else:
            super().run()

    def _refute_the_smallest(self) -> bool:
        """Data, where most mistakes are, tends to be in small rules, which are cheap to ask."""
        sizes = np.cumsum(list(map(len, self._by_size)))
        counts = np.searchsorted(sizes, [len(self.soft) // 32, len(self.soft) // 4], "right")
        n_items = len(self.instance.variables) + len(self.numbers)
        limit = PARAMETERS.small_rules_patience * setup_effort(n_items)
        for n_rules in sorted(set(counts.tolist()) - {0}):
            asked = np.union1d(np.concatenate(self._by_size[:n_rules]), self.given)
            if self.oracle.ask_afresh(asked, limit).core is not None:
                self.kept = asked
                return True
        return False

    def explain(self) -> None:
        #: Without any one of these, the kept ones can; the given ones count among them.
        self.needed = set(self.given.tolist())
        self.answer, self.status = (np.setdiff1d(self.kept, self.given), None), "UNSATISFIABLE"
        self.witness: Witness | None = None
        self._n_guarded = 2 * PARAMETERS.max_guarded_constraints
        #: What hard questions may take while a long clash hardly shrinks.
        self._budget = UNBOUNDED
        self._last_progress = len(self.kept), 0
        limit = GROWTH * self.oracle.first_effort
        self._narrow_by_rule(limit)
        if self.has_rules_to_show and not self.is_timed:
            self._budget = PARAMETERS.clash_refinement_effort + 2 * self.oracle.first_effort
            self._last_progress = len(self.kept), self.oracle.hard_effort
            limit = min(limit, self._budget // 2)
        self._refine(limit)

    @property
    def has_rules_to_show(self) -> bool:
        """They are known, few, and have names or at least elements of their own."""
        rules = self.rules or ()
        return len(rules) <= MAX_READABLE and any(rule.label for rule in rules)

    def progress(self) -> list[str]:
        if self.status != "UNSATISFIABLE":
            return []
        n_given = len(self.given)
        return [f"{len(self.kept) - n_given:,} left", f"{len(self.needed) - n_given:,} needed"]

    def _narrow_by_rule(self, limit: int) -> None:
        """Rules stay whole meanwhile: a part of one might be needed where another rule is not."""
        self.phase = "narrowing by rule"
        rules, by_size = self._all_rules, self._by_size
        self._rule_of = np.full(len(self.numbers), len(rules))
        for k, numbers in enumerate(by_size):
            self._rule_of[numbers] = k
        self._has_few_rules = len(self._kept_of(by_size)) <= PARAMETERS.max_unguarded_rules
        undecided = self._delete(reversed(by_size), limit)
        undecided = self._delete(undecided, GROWTH * limit)
        self.rules_are_minimal = not undecided
        is_kept = self._is_kept()
        self.rules = [rule for rule in rules if is_kept[rule.numbers[0]]]

    def _refine(self, limit: int) -> None:
        self.phase = "narrowing by group"
        self._prepare()
        if (verdict := self.oracle.ask_network(self.kept, limit)) and verdict.core is not None:
            self._keep(verdict.core)
        for depth in count(1):
            if (groups := self._groups(depth)) is None:
                break
            self._delete(groups, limit)
        self.phase = "narrowing by constraint"
        while len(self.kept) > len(self.needed) and limit < UNBOUNDED and not self.has_given_up:
            self._delete(self._open(self.kept).reshape(-1, 1), limit)
            limit *= GROWTH
        self.complete = len(self.kept) == len(self.needed)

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

    def _delete(self, candidates: Iterable[Numbers], limit: int) -> list[Numbers]:
        """Deletes each candidate without which the others still clash. Returns the undecided."""
        pending, size, undecided = deque(candidates), 1, []
        while not self._gives_up() and (chunk := self._take(pending, size)):
            deleted = np.concatenate(chunk)
            asked = np.setdiff1d(self.kept, deleted, assume_unique=True)
            verdict = self._ask(asked, limit)
            if verdict.core is not None:
                self._keep(verdict.core)
                size = 2 * len(chunk) if len(self.kept) == len(asked) else 1
                continue
            if verdict.values is not None:
                self._note_solution(verdict, deleted)
            if len(chunk) > 1:
                pending.extendleft(reversed(chunk))
                size = len(chunk) // 2
            elif verdict.values is None:
                undecided += chunk
        return self._take(deque(undecided), len(undecided))

    def _gives_up(self) -> bool:
        """A counting argument needs nearly all its constraints, and each is hard to ask about."""
        size, effort = self._last_progress
        if len(self.kept) <= 0.9 * size:
            _, effort = self._last_progress = len(self.kept), self.oracle.hard_effort
        is_long = len(self.kept) - len(self.given) > MAX_READABLE
        self.has_given_up = is_long and self.oracle.hard_effort - effort > self._budget
        return self.has_given_up

    def _ask(self, numbers: Numbers, limit: int) -> Verdict:
        if self.rules is None and self._has_few_rules:
            return self.oracle.ask_afresh(numbers, limit)
        self._prepare()
        return self.oracle.ask(numbers, limit)

    def _is_kept(self) -> Mask:
        is_kept = np.zeros(len(self.numbers), bool)
        is_kept[self.kept] = True
        return is_kept

    def _kept_of(self, rules: list[Numbers]) -> list[Numbers]:
        return self._take(deque(rules), len(rules))

    def _take(self, pending: deque[Numbers], size: int) -> list[Numbers]:
        """The next so many candidates that are still in question, as far as they are kept."""
        is_kept = self._is_kept()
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
        if self.rules is None:
            core = np.flatnonzero(np.isin(self._rule_of, self._rule_of[core]))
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
