"""States a schedule as atoms on the flat model, for a network to check and complete."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from xsolve.flat.atoms import EQ, AtomArray, Integers, atom_array, pack, views_of
from xsolve.flat.model import FlatModel
from xsolve.local.schedules.layout import Layout
from xsolve.structure.schedules import ordering_atoms

#: Each way leaves more to the network, for the sake of constraints that were not understood.
ALL_TIMES, STARTS, ORDERS = WAYS = range(3)


class Proposals:
    def __init__(self, layout: Layout, flat: FlatModel) -> None:
        self.layout, self.flat = layout, flat
        is_task = np.diff(layout.uses.start) > 0
        #: Those that differ for this schedule.
        self.ways = [ALL_TIMES] + [STARTS] * (not is_task.all())
        self.ways += [ORDERS] * bool(layout.schedule.machines)
        self._points = {ALL_TIMES: np.arange(layout.n), STARTS: np.flatnonzero(is_task)}

    def atoms(self, starts: Integers, modes: Integers, way: int) -> AtomArray:
        """The modes, with all times, with the starts of the tasks, or with their orders."""
        choices = self.layout.schedule.choices.values()
        variables = [v for choice in choices for v in choice.variables]
        values = [choice.modes[mode] for choice, mode in zip(choices, modes[1:], strict=True)]
        points = self._points.get(way, np.zeros(0, np.int64))
        variables += [self.layout.times[t] for t in points]
        atoms = atom_array(
            views_of(np.array(variables, np.int32)), EQ, np.concatenate([*values, starts[points]])
        )
        if way != ORDERS:
            return atoms
        orders, (first, choice, mode, second, other_choice, other_mode) = self._orders
        are_present = (modes[choice] == mode) & (modes[other_choice] == other_mode)
        return np.concatenate([atoms, orders[are_present & (starts[first] < starts[second])]])

    @cached_property
    def _orders(self) -> tuple[AtomArray, Integers]:
        """Their atoms, and a row each for the point, the choice and the mode of both options."""
        layout = self.layout
        orders = [
            order
            for order in ordering_atoms(self.flat)
            if all(o.start in layout.points and o.choice in layout.choices for o in order[1:])
        ]
        fields = [
            (layout.points[start], layout.choices[choice], mode)
            for _, *options in orders
            for start, choice, mode in options
        ]
        return pack(order.atom for order in orders), np.array(fields, np.int64).reshape(-1, 6).T
