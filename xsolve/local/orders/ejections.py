"""Simulated annealing on chains of ejections, for jobs whose options use up capacities.

A job takes another option, and while that overloads a capacity, one of its users moves on. A
capacity may be exceeded at a price, which rises while it is. Options are drawn by their costs under
Lagrangian multipliers. Source: Yagiura, Ibaraki and Glover, "An Ejection Chain Approach for the
Generalized Assignment Problem".

A point is the option of each job. Options are numbered through all the jobs. The *agent* of an
option is the first capacity that it uses.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, log, pow
from cython.cimports.xsolve.engine.types import i32, i64, p_i32
from cython.cimports.xsolve.local.orders.search import OrderSearch

from xsolve.flat.atoms import Integers, View, variable_of
from xsolve.flat.rows import offsets
from xsolve.structure.orders.assignments import Assignment

MAX_CHAIN = cython.declare(i32, 4)
#: Temperatures, as parts of the usual difference between a job's two best options.
HOT = cython.declare(cython.double, 0.6)
COLD = cython.declare(cython.double, 0.1)
#: The passes over the jobs in the first annealing, and by what factor each has more than the last.
FIRST_PASSES = cython.declare(cython.double, 500)
GROWTH = cython.declare(cython.double, 1.6)
#: After a pass, the factors on the price of a capacity that is exceeded, and of one that is not.
RISE = cython.declare(cython.double, 1.005)
FALL = cython.declare(cython.double, 0.9995)
SUBGRADIENT_STEPS = 150


@cython.final
@cython.cclass
class EjectionSearch(OrderSearch):
    options: list
    #: By job: where its options begin. They are sorted by their costs under the multipliers.
    first_option: p_i32
    costs: cython.p_double
    agents: p_i32
    first_use: p_i32
    used: p_i32
    amounts: cython.p_double
    n_capacities: i32
    limits: cython.p_double
    #: By job and agent: an option, or -1.
    option_at: p_i32

    cost: cython.double
    excess: cython.p_double  # by capacity: its load less its limit
    weights: cython.p_double
    usual_weights: cython.p_double
    #: By agent, the jobs that have it; and by job, its place in that list.
    members: p_i32
    n_members: p_i32
    places: p_i32
    #: The jobs of the present chain, and their options before it.
    chain: p_i32
    before: p_i32

    scale: cython.double
    temperature: cython.double
    cooling: cython.double
    passes: cython.double
    passes_left: i64

    def __init__(self, assignment: Assignment, seed: int) -> None:
        n, m = len(assignment), len(assignment.capacities)
        OrderSearch.__init__(self, n, seed)
        arena, self.n_capacities = self.arena, m
        starts = offsets([len(options) for options in assignment.jobs])
        jobs, firsts = np.repeat(np.arange(n), np.diff(starts)), starts[:n]
        options = [option for own in assignment.jobs for option in own]
        multipliers, reduced = _relax(assignment, options, jobs, firsts)
        ranking = np.lexsort((reduced, jobs))
        self.options = options = [options[k] for k in ranking]
        gaps = np.diff(reduced[ranking], append=0)[firsts][np.diff(starts) > 1]
        self.scale = max(float(np.mean(gaps)), 0.1)
        agents = [min(option.uses, default=m) for option in options]
        option_at = np.full((n, m + 1), -1)
        option_at[jobs, agents] = np.arange(len(options))
        amounts = [amount for option in options for amount in option.uses.values()]
        self.first_option, self.agents = arena.copy_i32(starts), arena.copy_i32(agents)
        self.costs = self.copy_doubles([option.cost for option in options])
        self.first_use = arena.copy_i32(offsets([len(option.uses) for option in options]))
        self.used = arena.copy_i32([c for option in options for c in option.uses])
        self.amounts, self.option_at = self.copy_doubles(amounts), arena.copy_i32(option_at)
        self.limits = self.copy_doubles(assignment.capacities)
        self.excess = self.copy_doubles(np.zeros(m))
        weights = 1.2 * multipliers + self.scale / np.mean(amounts or [1])
        self.weights, self.usual_weights = self.copy_doubles(weights), self.copy_doubles(weights)
        self.members, self.n_members = arena.new_i32((m + 1) * n), arena.new_i32(m + 1)
        self.places = arena.new_i32(n)
        self.chain, self.before = arena.new_i32(MAX_CHAIN), arena.new_i32(MAX_CHAIN)
        self.point_array[:] = firsts

    def point_of(self, solution: Integers) -> Any:
        chosen = [k for k, o in enumerate(self.options) if solution[variable_of(o.x)] == o.value]
        if len(chosen) != self.n:
            return None
        job: i32
        for job, option in enumerate(chosen):
            if not self.first_option[job] <= option < self.first_option[job + 1]:
                return None
        return chosen

    def proposals(self, point: Any) -> list[dict[View, int]]:
        return [{self.options[k].x: self.options[k].value for k in point.tolist()}]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def price(self, point: p_i32) -> cython.double:
        self.load(point)
        cost: cython.double = self.cost if self.is_feasible() else INFINITY
        self.load(self.point)
        return cost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def load(self, point: p_i32) -> cython.void:
        self.cost = 0
        for c in range(self.n_capacities):
            self.excess[c] = -self.limits[c]
        for agent in range(self.n_capacities + 1):
            self.n_members[agent] = 0
        for job in range(self.n):
            self.apply(point[job], 1)
            self.enlist(job, self.agents[point[job]])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_feasible(self) -> cython.bint:
        for c in range(self.n_capacities):
            if self.excess[c] > 0:
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def apply(self, option: i32, sign: cython.double) -> cython.double:
        """Takes the option, or gives it up. Returns the rise in cost, with the excess priced."""
        rise = sign * self.costs[option]
        self.cost += rise
        for u in range(self.first_use[option], self.first_use[option + 1]):
            c = self.used[u]
            old = self.excess[c]
            new = self.excess[c] = old + sign * self.amounts[u]
            rise += self.weights[c] * (max(new, 0.0) - max(old, 0.0))
        return rise

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def choose(self, job: i32, option: i32) -> cython.double:
        old, self.point[job] = self.point[job], option
        return self.apply(old, -1) + self.apply(option, 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enlist(self, job: i32, agent: i64) -> cython.void:
        self.members[agent * self.n + self.n_members[agent]] = job
        self.places[job] = self.n_members[agent]
        self.n_members[agent] += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def delist(self, job: i32, agent: i64) -> cython.void:
        self.n_members[agent] -= 1
        last = self.members[agent * self.n + self.n_members[agent]]
        self.members[agent * self.n + self.places[job]] = last
        self.places[last] = self.places[job]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def another_option(self, job: i32) -> i32:
        """Mostly one of the best few."""
        first = self.first_option[job]
        others = self.first_option[job + 1] - first - 1
        option = first + self.random(1 + self.random(min(others, 4) if self.random(8) else others))
        return option + (option >= self.point[job]) if others else first

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def try_chain(self, job: i32) -> cython.void:
        origin = self.agents[self.point[job]]
        option = self.another_option(job)
        allowance = -self.temperature * log(self.uniform())
        length: i32 = 0
        while True:
            self.chain[length], self.before[length] = job, self.point[job]
            length += 1
            allowance -= self.choose(job, option)
            agent: i64 = self.agents[option]
            if allowance >= 0 or length == MAX_CHAIN or self.n_members[agent] == 0:
                break
            if agent == origin or agent == self.n_capacities:
                break
            job = self.members[agent * self.n + self.random(self.n_members[agent])]
            if self.agents[self.point[job]] != agent:  # it has moved in this chain
                break
            option = self.option_at[cython.cast(i64, job) * (self.n_capacities + 1) + origin]
            # It goes back to where the chain began if that is among its best options.
            if not 0 <= option <= self.first_option[job] + 1 + self.random(4):
                option = self.another_option(job)
        self.effort += 10 * length
        for k in range(length - 1, -1, -1):
            if allowance < 0:
                self.choose(self.chain[k], self.before[k])
        for k in range(length if allowance >= 0 else 0):
            job = self.chain[k]
            self.delist(job, self.agents[self.before[k]])
            self.enlist(job, self.agents[self.point[job]])
        if self.cost < self.best_cost and self.is_feasible():
            self.record(self.cost)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self) -> cython.void:
        """One pass over the jobs."""
        if self.passes_left == 0:
            self.passes = max(FIRST_PASSES, GROWTH * self.passes)
            self.passes_left = cython.cast(i64, self.passes)
            self.temperature, self.cooling = HOT * self.scale, pow(COLD / HOT, 1 / self.passes)
            if self.best_cost < INFINITY:
                self.copy(self.best, self.point)
            self.load(self.point)
        for job in range(self.n):
            self.try_chain(job)
        self.moves += self.n
        self.passes_left -= 1
        self.temperature *= self.cooling
        for c in range(self.n_capacities):
            weight = self.weights[c] * (RISE if self.excess[c] > 0 else FALL)
            self.weights[c] = min(
                max(weight, self.usual_weights[c] / 10), self.usual_weights[c] * 1e4
            )


def _relax(assignment: Assignment, options: list, jobs: Any, firsts: Any) -> tuple[Any, Any]:
    """Multipliers for the capacities, by subgradients, and the options' costs with them."""
    uses = [(k, c, amount) for k, option in enumerate(options) for c, amount in option.uses.items()]
    users, used = np.array([each[:2] for each in uses], np.int64).reshape(-1, 2).T
    amounts, limits = (
        np.array([each[2] for each in uses], float),
        np.array(assignment.capacities, float),
    )
    costs, multipliers = np.array([option.cost for option in options], float), np.zeros(len(limits))
    spread = np.mean(costs - np.minimum.reduceat(costs, firsts)[jobs]) + 1
    reduced, unit = costs, spread / (amounts.sum() / max(len(amounts), 1) + 1)
    for k in range(SUBGRADIENT_STEPS):
        is_best = reduced == np.minimum.reduceat(reduced, firsts)[jobs]
        taken = is_best / np.add.reduceat(is_best * 1.0, firsts)[jobs]
        excess = np.bincount(used, amounts * taken[users], len(limits)) - limits
        excess[(multipliers == 0) & (excess < 0)] = 0
        multipliers = (multipliers + unit * 0.96**k * excess / (abs(excess).max() + 1)).clip(0)
        reduced = costs + np.bincount(users, amounts * multipliers[used], len(costs))
    return multipliers, reduced
