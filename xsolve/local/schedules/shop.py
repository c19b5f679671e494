"""A schedule's data in compiled form, with the current mode of each choice and the best so far."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcpy
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i32, p_i64
from cython.cimports.xsolve.local.schedules.shop import (
    Arc,
    Calendar,
    Effect,
    Field,
    Goal,
    Limit,
    Setups,
    Use,
)
from cython.cimports.xsolve.propagators.bitsets import data_of

from xsolve.local.schedules.layout import Layout

#: To mend a limit, so many of its choices are tried. A repair changes no more than MAX_CHANGES.
SAMPLE = cython.declare(i32, 4)
MAX_CHANGES = cython.declare(i32, 64)
#: No limit counts for more, so that their total cannot overflow.
MAX_EXCESS = cython.declare(i64, 1 << 40)


class Shop:
    def __init__(self, layout: Layout, seed: int) -> None:
        arena = self.arena = Arena()
        self.seed = seed % 2**64
        self.n, self.n_free = layout.n, layout.n - layout.n_fixed
        self.unit, self.first_member = (
            arena.copy_i32(layout.unit),
            arena.copy_i32(layout.unit_start),
        )
        self.value, self.numbers = arena.copy_i64(layout.values), arena.copy_i64(layout.numbers)
        self.release = self.value + cython.cast(i64, layout.first_release)
        self.deadline = self.release + self.n

        self.first_in = self.starts_of(layout.arcs_in)
        self.arcs_in = cython.cast(cython.pointer[Arc], self.rows_of(layout.arcs_in))
        self.first_out = self.starts_of(layout.arcs_out)
        self.arcs_out = cython.cast(cython.pointer[Arc], self.rows_of(layout.arcs_out))
        self.first_back = self.starts_of(layout.back_arcs)
        self.back_arcs = cython.cast(cython.pointer[Arc], self.rows_of(layout.back_arcs))
        self.first_holder = self.starts_of(layout.holders)
        self.holders = cython.cast(p_i64, self.rows_of(layout.holders))
        self.first_calendar = self.starts_of(layout.calendars)
        self.calendars = cython.cast(cython.pointer[Calendar], self.rows_of(layout.calendars))
        self.first_use, self.end_use = self.starts_of(layout.uses), arena.new_i32(self.n)
        self.all_uses = cython.cast(cython.pointer[Use], self.rows_of(layout.uses))
        self.uses = cython.cast(cython.pointer[Use], self.rows_of(layout.uses))

        self.n_machines, self.n_resources = layout.n_machines, layout.n_resources
        self.n_fields, self.mean_length = len(layout.fields), layout.mean_length
        self.fields = cython.cast(cython.pointer[Field], arena.copy_i64(_padded(layout.fields)))
        size = self.n_machines * cython.sizeof(Setups)
        self.setups = cython.cast(cython.pointer[Setups], arena.zeros(size))
        for r in range(self.n_machines):
            if (matrix := layout.setups[r]) is not None:
                self.setups[r].matrix = cython.cast(p_i64, arena.share(matrix))
                self.setups[r].size, self.setups[r].longest = len(matrix), matrix.max()

        self.n_choices, self.n_modes = len(layout.n_modes), arena.copy_i32(layout.n_modes)
        self.mode, self.changed = arena.new_i32(self.n_choices), arena.new_i32(self.n_choices)
        self.old_mode = arena.copy_i32([-1] * len(layout.n_modes))
        self.first_effect = self.starts_of(layout.effects)
        self.effects = cython.cast(cython.pointer[Effect], self.rows_of(layout.effects))
        self.first_touched = self.starts_of(layout.touched)
        self.touched = cython.cast(p_i64, self.rows_of(layout.touched))
        self.n_limits = len(layout.limits)
        self.limits = cython.cast(cython.pointer[Limit], arena.copy_i64(_padded(layout.limits)))
        self.first_limit = self.starts_of(layout.choice_limits)
        self.limits_of = cython.cast(p_i64, self.rows_of(layout.choice_limits))
        self.first_choice = self.starts_of(layout.limit_choices)
        self.choices_of = cython.cast(p_i64, self.rows_of(layout.limit_choices))
        self.n_goals, self.price = len(layout.goals), layout.price
        self.goals = cython.cast(cython.pointer[Goal], arena.copy_i64(_padded(layout.goals)))

        self.best_starts = np.zeros(self.n, np.int64)
        self.best_modes = np.zeros(self.n_choices, np.int32)
        self.best_start = cython.cast(p_i64, arena.share(self.best_starts))
        self.best_mode = cython.cast(p_i32, arena.share(self.best_modes))
        for t in range(self.n):
            self.gather_uses(t)
        self.forget()

    def starts_of(self, lists: Any) -> p_i32:
        return self.arena.copy_i32(lists.start)

    def rows_of(self, lists: Any) -> cython.p_void:
        return self.arena.copy_i64(_padded(lists.rows))

    def forget(self) -> None:
        """Starts a new record."""
        self.best_violation = self.best_cost = HUGE_INT

    def set_modes(self, modes: Any) -> None:
        """Then it changes some of them, if that helps to meet the limits."""
        for c in range(self.n_choices):
            self.set_mode(c, modes[c])
        for _ in range(20 * self.n_choices if self.n_limits else 0):
            k: i32 = self.random(self.n_limits)
            for _ in range(self.n_limits):
                if self.excess(k):
                    break
                k = (k + 1) % self.n_limits
                self.work += 1
            else:
                return
            self.mend(k)
            self.keep_modes()

    def evaluate(self, starts: Any, modes: Any) -> int:
        """The cost of a schedule from elsewhere. It keeps the current modes."""
        copy = np.array(starts, np.int64)
        current = [self.mode[c] for c in range(self.n_choices)]
        for c in range(self.n_choices):
            self.shift_values(c, modes[c])
        cost = self.cost_of(cython.cast(p_i64, data_of(copy)))
        for c in range(self.n_choices):
            self.shift_values(c, current[c])
        return cost

    def shift_values(self, c: i32, mode: i32) -> cython.void:
        """Sets the mode, and leaves the uses as they were."""
        old = self.mode[c]
        self.mode[c] = mode
        for k in range(self.first_effect[c], self.first_effect[c + 1]):
            terms = self.numbers + self.effects[k].terms
            self.value[self.effects[k].slot] += terms[mode] - terms[old]
        self.work += 2 + self.first_effect[c + 1] - self.first_effect[c]

    def set_mode(self, c: i32, mode: i32) -> cython.void:
        self.shift_values(c, mode)
        for k in range(self.first_touched[c], self.first_touched[c + 1] if c else 0):
            self.gather_uses(self.touched[k])

    def gather_uses(self, t: i32) -> cython.void:
        end = self.first_use[t]
        for k in range(self.first_use[t], self.first_use[t + 1]):
            if self.mode[self.all_uses[k].choice] == self.all_uses[k].mode:
                self.uses[end] = self.all_uses[k]
                end += 1
        self.end_use[t] = end
        self.work += 3 + self.first_use[t + 1] - self.first_use[t]

    def change_mode(self, c: i32, mode: i32) -> cython.void:
        """So that `restore_modes` undoes it."""
        if self.old_mode[c] < 0:
            self.old_mode[c], self.changed[self.n_changed] = self.mode[c], c
            self.n_changed += 1
        self.set_mode(c, mode)

    def keep_modes(self) -> cython.void:
        for k in range(self.n_changed):
            self.old_mode[self.changed[k]] = -1
        self.n_changed = 0

    def restore_modes(self) -> cython.void:
        for k in range(self.n_changed):
            self.set_mode(self.changed[k], self.old_mode[self.changed[k]])
        self.keep_modes()

    def excess(self, k: i32) -> i64:
        """By how much a limit is violated."""
        value = self.value[self.limits[k].slot]
        if self.limits[k].table < 0:
            return min(max(value, 0), MAX_EXCESS)
        return 1 - self.numbers[self.limits[k].table + value]

    def excess_around(self, c: i32) -> i64:
        total: i64 = 0
        for k in range(self.first_limit[c], self.first_limit[c + 1]):
            total += self.excess(self.limits_of[k])
        self.work += self.first_limit[c + 1] - self.first_limit[c]
        return total

    def total_excess(self) -> i64:
        total: i64 = 0
        for k in range(self.n_limits):
            total += self.excess(k)
        self.work += self.n_limits
        return total

    def repair(self) -> cython.void:
        """Mends the limits that the changed choices violate, and those that this violates."""
        done: i32 = 0
        while done < self.n_changed < MAX_CHANGES:
            c = self.changed[done]
            for k in range(self.first_limit[c], self.first_limit[c + 1]):
                for _ in range(SAMPLE):
                    if self.excess(self.limits_of[k]):
                        self.mend(self.limits_of[k])
            done += 1

    def mend(self, k: i32) -> cython.void:
        """Changes one more choice of a limit: what helps it most, and then the other limits."""
        count = self.first_choice[k + 1] - self.first_choice[k]
        best_choice: i32 = -1
        best_mode: i32 = 0
        least, least_around = self.excess(k), cython.cast(cython.double, HUGE_INT)
        first = self.random(count)
        for j in range(min(count, SAMPLE)):
            c = self.choices_of[self.first_choice[k] + (first + j) % count]
            old, before = self.mode[c], self.excess_around(c)
            for mode in range(self.n_modes[c] if self.old_mode[c] < 0 else 0):
                self.shift_values(c, mode)
                own, around = self.excess(k), self.excess_around(c) - before + self.uniform()
                if mode != old and (own < least or (own == least and around < least_around)):
                    best_choice, best_mode, least, least_around = c, mode, own, around
            self.shift_values(c, old)
        if best_choice >= 0:
            self.change_mode(best_choice, best_mode)

    def goal_cost(self, goal: cython.pointer[Goal], start: i64) -> i64:
        """A start beyond the deadline counts as the deadline, so that no cost overflows."""
        start = min(start, max(self.deadline[goal.point], self.release[goal.point]))
        if goal.weight:
            return goal.weight * start
        steps, moment = self.numbers + goal.table, start + self.value[goal.offset]
        passed: i64 = 0
        while passed < goal.n_steps and steps[passed] <= moment:
            passed += 1
        return steps[goal.n_steps + passed]

    def cost_of(self, start: p_i64) -> i64:
        total = self.value[self.price]
        for k in range(self.n_goals):
            total += self.goal_cost(self.goals + k, start[self.goals[k].point])
        self.work += self.n_goals
        return total

    def lateness(self, start: p_i64) -> i64:
        """By how much the deadlines are missed, in all."""
        total: i64 = 0
        for t in range(self.n):
            total += max(start[t] - self.deadline[t], 0)
        self.work += self.n // 3
        return total

    def record(self, start: p_i64, violation: i64, cost: i64) -> cython.bint:
        """Keeps the schedule, and returns True, if it is the best."""
        if violation > self.best_violation:
            return False
        if violation == self.best_violation and cost >= self.best_cost:
            return False
        self.best_violation, self.best_cost = violation, cost
        memcpy(self.best_start, start, self.n * cython.sizeof(i64))
        memcpy(self.best_mode, self.mode, self.n_choices * cython.sizeof(i32))
        return True


def _padded(rows: Any) -> Any:
    """An empty array has no address."""
    return np.append(rows, 0)
