"""Sorts disjunctions of literals into precedences, calendars and pairs that cannot overlap."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from xsolve.flat.atoms import Atom
from xsolve.model.domain import Domain
from xsolve.structure.schedules.choices import Groups
from xsolve.structure.schedules.machines import Conflicts
from xsolve.structure.schedules.model import (
    NO_CHOICE,
    WAIVED,
    Amount,
    Calendar,
    Limit,
    Option,
    Order,
    Precedence,
)
from xsolve.structure.schedules.terms import ALWAYS, Condition, Literal, Modes, Window, shifted
from xsolve.util.halting import polled

NEVER = Domain([])
#: A precedence may be waived by so many choices.
MAX_WAIVERS = 8


class Excuses(NamedTuple):
    """The literals of a disjunction that are on choices alone."""

    #: For some choices, a bit for each mode that is an excuse.
    modes: dict[int, int]
    conditions: list[Condition]

    def choices(self, *amounts: Amount) -> list[int]:
        """Its own, and those of the amounts."""
        found = set(self.modes)
        for amount in (*amounts, *[condition.amount for condition in self.conditions]):
            for choice, _ in amount.parts:
                found.add(choice)
        return sorted(found)


class Pair(NamedTuple):
    """One of two opposite precedences holds, unless there is an excuse."""

    forth: Precedence
    back: Precedence
    excuses: Excuses
    choices: list[int]
    #: The atoms that switch each precedence on, if there are any.
    atoms: Sequence[Atom]


class Statements:
    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        self.precedences: list[Precedence] = []
        self.limits: list[Limit] = []
        self.pairs: list[Pair] = []
        self._allowed: dict[tuple[int, Amount, int], list[Domain]] = {}
        self._cases: dict[object, list[dict[int, int]]] = {}

    @property
    def calendars(self) -> list[Calendar]:
        return [Calendar(*key, tuple(allowed)) for key, allowed in self._allowed.items()]

    def n_modes(self, choice: int) -> int:
        return 1 if choice == NO_CHOICE else self.groups.size(choice)

    def add(self, literals: Iterable[Literal], atoms: Sequence[Atom] = ()) -> bool:
        """One of the literals holds. Returns whether that was understood."""
        arcs: list[Precedence] = []
        windows: list[Window] = []
        excuses = Excuses({}, [])
        for literal in literals:
            if type(literal) is Precedence:
                arcs.append(literal)
            elif type(literal) is Modes:
                excuses.modes[literal.choice] = excuses.modes.get(literal.choice, 0) | literal.bits
            elif type(literal) is Window:
                windows.append(literal)
            elif type(literal) is Condition:
                excuses.conditions.append(literal)
            elif literal is not False:
                return literal is True
        if windows:
            return not arcs and self._add_windows(windows, excuses)
        if len(arcs) == 2:
            return self._add_pair(arcs[0], arcs[1], excuses, atoms)
        if len(arcs) == 1:
            return self._add_precedence(arcs[0], excuses)
        return not arcs and self._add_limit(excuses)

    def restrict(self, time: int, offset: Amount, choice: int, allowed: list[Domain]) -> None:
        known = self._allowed.get((time, offset, choice))
        if known:
            allowed = [a if b is ALWAYS else a & b for a, b in zip(known, allowed, strict=True)]
        self._allowed[time, offset, choice] = allowed

    def _unexcused(self, excuses: Excuses, choices: Sequence[int]) -> list[dict[int, int]]:
        """The modes of the choices, which include those of the excuses, that give no excuse."""
        key = tuple(choices), *excuses.modes.items(), *excuses.conditions
        if key not in self._cases:
            lists = [
                [k for k in range(self.n_modes(c)) if not excuses.modes.get(c, 0) >> k & 1]
                for c in choices
            ]
            cases = [dict(zip(choices, modes, strict=True)) for modes in product(*lists)]
            for condition in excuses.conditions:
                cases = [modes for modes in cases if not condition.holds(modes)]
            self._cases[key] = cases
        return self._cases[key]

    def _waivers(self, excuses: dict[int, int]) -> Amount:
        parts = [
            (choice, tuple([WAIVED * (bits >> k & 1) for k in range(self.n_modes(choice))]))
            for choice, bits in sorted(excuses.items())
        ]
        return Amount(0, tuple(parts))

    def _add_precedence(self, arc: Precedence, excuses: Excuses) -> bool:
        choices = excuses.choices()
        if len(choices) > (2 if excuses.conditions else MAX_WAIVERS):
            return False
        waived = [excuses.modes]
        if excuses.conditions:
            cases = self._unexcused(excuses, choices)
            waived = [{choice: ~(1 << k) for choice, k in modes.items()} for modes in cases]
        self.precedences += [arc._replace(lag=arc.lag.plus(self._waivers(w))) for w in waived]
        return True

    def _add_limit(self, excuses: Excuses) -> bool:
        choices = excuses.choices()
        if len(choices) <= 2 and not self._unexcused(excuses, choices):
            return True
        if len(excuses.conditions) != 1 or len(excuses.modes) > MAX_WAIVERS:
            return False
        amount, op, values = excuses.conditions[0]
        if op == op.NE or values is not None:
            return False
        sides = [amount, amount.times(-1)][: 1 + (op == op.EQ)]
        self.limits += [Limit(side.plus(self._waivers(excuses.modes))) for side in sides]
        return True

    def _add_windows(self, windows: list[Window], excuses: Excuses) -> bool:
        time, offset, _ = windows[0]
        if any(window.time != time for window in windows):
            return False
        if any(window.offset != offset for window in windows):
            offset = Amount()
        moving = [window.offset if window.offset != offset else Amount() for window in windows]
        choice, *others = excuses.choices(*moving) or [NO_CHOICE]
        if others:
            return False
        allowed = [ALWAYS] * self.n_modes(choice)
        for modes in self._unexcused(excuses, [choice]):
            union = NEVER
            for window, shift in zip(windows, moving, strict=True):
                union |= shifted(window.allowed, -shift.at(modes))
            allowed[modes[choice]] = union
        self.restrict(time, offset, choice, allowed)
        return True

    def _add_pair(
        self, forth: Precedence, back: Precedence, excuses: Excuses, atoms: Sequence[Atom]
    ) -> bool:
        if forth.before != back.after or forth.after != back.before:
            return False
        if forth.lag.most + back.lag.most <= 1:
            return True  # always, as times are integers
        choices = excuses.choices(forth.lag, back.lag)
        if len(choices) <= 2:
            self.pairs.append(Pair(forth, back, excuses, choices, atoms))
        return len(choices) <= 2

    def resolve_pairs(self, conflicts: Conflicts) -> tuple[list[Order], int]:
        """Adds each pair of options to the conflicts. Also counts the pairs that were not clear.

        A choice is taken to belong to the start that it is most often stated with.
        """
        met = Counter((start, choice) for start, choice, _ in conflicts.nodes)
        owned = {(start, choice) for start, choice in met if choice != NO_CHOICE}
        met.update((x, c) for pair in self.pairs for x in pair.forth[:2] for c in pair.choices)
        sides = []
        for (x, y, _), _, _, choices, _ in polled(self.pairs):
            c, d = [*choices, NO_CHOICE, NO_CHOICE][:2]
            scores = [met[t, e] * (e != NO_CHOICE) for t, e in ((x, c), (y, d), (x, d), (y, c))]
            c, d = (c, d) if scores[0] + scores[1] >= scores[2] + scores[3] else (d, c)
            sides.append((c, d))
            owned.update(((x, c), (y, d)))
        owners = Counter(start for start, choice in owned if choice != NO_CHOICE)
        sole = {start: c for start, c in owned if c != NO_CHOICE and owners[start] == 1}
        orders: list[Order] = []
        n_unclear = 0
        for (forth, back, excuses, _, atoms), (c, d) in zip(polled(self.pairs), sides, strict=True):
            x, y, _ = forth
            # A pair that holds in all modes is stated for each, to join the others of its machine.
            c, d = sole.get(x, c), sole.get(y, d)
            is_clear = True
            for modes in self._unexcused(excuses, (c,) if c == d else (c, d)):
                gap, gap_back = forth.lag.at(modes), back.lag.at(modes)
                if gap > 0 and gap_back > 0:
                    first, second = Option(x, c, modes[c]), Option(y, d, modes[d])
                    conflicts.add_pair(first, gap, second, gap_back)
                    if len(atoms) == 2:
                        orders += Order(atoms[0], first, second), Order(atoms[1], second, first)
                elif gap + gap_back > 1:
                    is_clear = False
            n_unclear += not is_clear
        return orders, n_unclear
