"""Ruin and recreate on routes, accepted by simulated annealing.

A move removes a few strings of nodes near one another, and puts each node back where it costs
least. Source: Christiaens and Vanden Berghe, "Slack Induction by String Removals for Vehicle
Routing Problems". A quantity may pass its bounds at a price, which rises while it does. The excess
is the *time warp* of Nagata, Bräysy and Dullaert, "A Penalty-Based Edge Assembly Memetic Algorithm
for the Vehicle Routing Problem with Time Windows", so an insertion is priced in constant time.

A point is the successor of each node. One node, the *anchor*, never leaves the cycle.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, pow
from cython.cimports.xsolve.engine.types import i32, i64, p_i32, p_i64
from cython.cimports.xsolve.local.orders.search import OrderSearch

from xsolve.flat.atoms import Integers, View
from xsolve.local.orders import route_tables as tables
from xsolve.structure.orders.routes import Quantity, Routes

#: On short routes, the most nodes in a string and the mean number that a ruin removes; and the most
#: in a string on long routes.
SHORT_STRING, LONG_STRING = 10, 30
#: An insertion passes over one place in so many.
BLINK_ODDS = cython.declare(i32, 100)
#: One ruin in so many may remove depots.
DEPOT_ODDS = cython.declare(i32, 50)
#: One move in so many begins by joining two near nodes, which changes what no ruin could.
JOIN_ODDS = cython.declare(i32, 4)
#: Temperatures, as parts of the distance across a node's neighbourhood.
HOT = cython.declare(cython.double, 0.7)
COLD = cython.declare(cython.double, 0.02)
#: The moves of the first annealing for each node, and by what factor each is longer than the last.
FIRST_MOVES = cython.declare(i64, 20)
GROWTH = cython.declare(cython.double, 1.6)
#: The factors on a weight after a move that leaves its violation, and after one that leaves none.
RISE = cython.declare(cython.double, 1.002)
FALL = cython.declare(cython.double, 0.999)

Levels = cython.struct(
    step=p_i64,
    step_into=p_i64,  # transposed
    low=p_i64,
    high=p_i64,
    earliest=p_i64,  # by node: the least level that the nodes before it allow
    latest=p_i64,  # the greatest that the nodes after it allow
)
#: See `route_tables.ties`.
Tie = cython.struct(other=i64, quantity=i64, sign=i64, gap=i64)


@cython.final
@cython.cclass
class RuinAndRecreate(OrderSearch):
    routes: object
    anchor: i32
    is_depot: p_i32
    #: By arc. An arc that is not allowed costs `forbidden`.
    cost: cython.p_double
    cost_into: cython.p_double  # transposed
    forbidden: cython.double
    scale: cython.double
    n_neighbours: i32
    neighbours: p_i32
    n_rankings: i32
    rankings: p_i32
    #: By node: whether inserting it can lessen a violation.
    can_relieve: p_i32
    longest_string: i32
    mean_removed: i32

    #: The quantities, and then one more if there are charges: see `_add_charges`.
    n_quantities: i32
    n_levels: i32
    levels: cython.pointer[Levels]
    ties: cython.pointer[Tie]
    first_tie: p_i32
    #: By quantity, and last for the ties: the price of a unit of violation, and its first value.
    weights: cython.p_double
    usual_weights: cython.p_double
    violations: p_i64

    #: The number of the quantity whose `Charges` these are.
    charged: i32
    n_terms: i32
    terms: p_i32
    reach: p_i64
    term_weights: cython.p_double
    term_floors: p_i64
    term_values: p_i64
    #: The bounds and the steps of the capped quantity, and the price of passing them.
    cap_arrays: list
    cap_weight: cython.double
    #: By arc, if `cost` has guidance added to it.
    true_cost: cython.p_double

    #: Of the point that was last evaluated.
    objective: cython.double
    previous: p_i32
    #: By node: the cost of the arc that leaves it, or minus infinity while it is off the cycle.
    leg: cython.p_double
    removed: p_i32
    n_removed: i32
    #: By node: the last move that removed it, and that ruined its route.
    removed_by: p_i64
    ruined_by: p_i64

    #: The point that annealing stands at.
    current: p_i32
    current_previous: p_i32
    current_cost: cython.double
    current_violations: p_i64
    temperature: cython.double
    cooling: cython.double
    episode_length: i64
    episode_end: i64

    def __init__(self, routes: Routes, seed: int) -> None:
        n = len(routes)
        OrderSearch.__init__(self, n, seed)
        arena, self.routes = self.arena, routes
        if (guided := tables.guided(routes)) is not routes:
            self.true_cost, routes = self.copy_doubles(routes.cost), guided
        cost, self.forbidden = tables.arc_costs(routes)
        self.cost, self.cost_into = self.copy_doubles(cost), self.copy_doubles(cost.T)
        neighbours, self.scale = tables.neighbourhoods(routes)
        self.neighbours, self.n_neighbours = arena.copy_i32(neighbours), neighbours.shape[1]
        rankings = tables.rankings(routes)
        self.rankings, self.n_rankings = arena.copy_i32(rankings), len(rankings)
        self.is_depot = arena.copy_i32(routes.is_depot)
        self.can_relieve = arena.copy_i32(tables.can_relieve(routes))
        length = n // max(int(routes.is_depot.sum()), 1)
        self.longest_string = max(min(length - 1, max(SHORT_STRING, length // 2), LONG_STRING), 2)
        self.mean_removed = max(SHORT_STRING, self.longest_string // 2)
        self._add_quantities(routes)
        self.previous, self.removed = arena.new_i32(n), arena.new_i32(n)
        self.removed_by, self.ruined_by = arena.new_i64(n), arena.new_i64(n)
        self.current, self.current_previous = arena.new_i32(n), arena.new_i32(n)
        self.leg = self.copy_doubles(np.zeros(n))
        depots = tables.first_cycle(routes)
        self.anchor = depots[0]
        self.point_array[:] = np.arange(n)
        self.point_array[depots] = np.roll(depots, -1)
        self.copy(self.point, self.current)

    def _add_quantities(self, routes: Routes) -> None:
        arena, count = self.arena, len(routes.quantities)
        self.n_quantities = self.n_levels = count
        size = (count + 1) * cython.sizeof(Levels)
        self.levels = cython.cast(cython.pointer[Levels], arena.zeros(size))
        for q, quantity in enumerate(routes.quantities):
            self._set_levels(q, quantity)
            if quantity.charges and not self.n_terms:
                self.charged = q
                self._add_charges(quantity)
        starts, ties = tables.ties(routes)
        self.first_tie = arena.copy_i32(starts)
        self.ties = cython.cast(cython.pointer[Tie], arena.copy_i64(ties))
        weights = self.scale / tables.units(routes)
        self.weights, self.usual_weights = self.copy_doubles(weights), self.copy_doubles(weights)
        self.violations, self.current_violations = (
            arena.new_i64(count + 1),
            arena.new_i64(count + 1),
        )

    def _set_levels(self, q: i32, quantity: Quantity) -> list[Integers]:
        """Returns the arrays that it keeps, which may be written to."""
        levels, arena = self.levels + q, self.arena
        step, step_into, high = quantity.step.copy(), quantity.step.T.copy(), quantity.high.copy()
        levels.step = cython.cast(p_i64, arena.share(step))
        levels.step_into = cython.cast(p_i64, arena.share(step_into))
        levels.low, levels.high = (
            arena.copy_i64(quantity.low),
            cython.cast(p_i64, arena.share(high)),
        )
        levels.earliest, levels.latest = arena.new_i64(self.n), arena.new_i64(self.n)
        return [step, step_into, high]

    def _add_charges(self, quantity: Any) -> None:
        """To price what an insertion adds to the terms, a copy of the quantity is *capped*: it
        passes its bounds where a term would pass its least value."""
        term, reach, weights, floors = quantity.charges
        self.terms, self.reach = self.arena.copy_i32(term), self.arena.copy_i64(reach)
        self.n_terms, self.term_weights = len(weights), self.copy_doubles(weights)
        self.term_floors, self.term_values = (
            self.arena.copy_i64(floors),
            self.arena.copy_i64(floors),
        )
        self.cap_arrays = self._set_levels(self.n_quantities, tables.capped(quantity, floors))
        self.cap_weight, self.n_levels = np.mean(weights), self.n_quantities + 1

    def advance(self, effort: int) -> int:
        before = self.best_cost
        spent = OrderSearch.advance(self, effort)
        if self.n_terms == 1 and self.best_cost < before:
            # One term is a maximum, and every route must get below its best value.
            routes: Any = self.routes
            self.evaluate(self.best)
            capped = tables.capped(routes.quantities[self.charged], [self.term_values[0] - 1])
            step, step_into, high = self.cap_arrays
            step[:], step_into[:], high[:] = capped.step, capped.step.T, capped.high
            self.current_cost = self.evaluate(self.current)
            spent += 8 * self.n * self.n
        return spent

    def point_of(self, solution: Integers) -> Any:
        routes: Any = self.routes
        successors = routes.successors_in(solution)
        if sorted(successors.tolist()) != list(range(self.n)):
            return None
        tour, point = routes.tour_in(solution), np.arange(self.n)
        point[tour] = np.roll(tour, -1)
        return point if self.anchor in tour else None

    def proposals(self, point: Any) -> list[dict[View, int]]:
        routes: Any = self.routes
        tour = [self.anchor]
        while point[tour[len(tour) - 1]] != self.anchor:
            tour.append(int(point[tour[len(tour) - 1]]))
        stated = list(map(routes.assignment, tables.rearrangements(routes, tour)))
        return [each or stated[0] for each in stated] if stated[0] else []

    # Annealing

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self) -> cython.void:
        self.moves += 1
        self.n_removed = 0
        is_new_episode: cython.bint = self.moves > self.episode_end
        if is_new_episode:
            self.begin_episode()
        else:
            self.copy(self.current, self.point)
            self.copy(self.current_previous, self.previous)
            self.ruin()
        self.recreate()
        cost = self.evaluate(self.point)
        rise: cython.double = cost - self.current_cost
        is_feasible: cython.bint = cost < self.forbidden / 2
        for q in range(self.n_quantities + 1):
            rise += self.weights[q] * (self.violations[q] - self.current_violations[q])
            is_feasible = is_feasible and self.violations[q] == 0
        if is_feasible:
            self.record(self.objective)
        if is_new_episode or self.accepts(rise, self.temperature):
            self.copy(self.point, self.current)
            self.copy(self.previous, self.current_previous)
            self.current_cost = cost
            self.violations, self.current_violations = self.current_violations, self.violations
        self.temperature *= self.cooling
        for q in range(self.n_quantities + 1):
            weight = self.weights[q] * (RISE if self.current_violations[q] else FALL)
            usual = self.usual_weights[q]
            self.weights[q] = min(max(weight, usual / 100), usual * 1000)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin_episode(self) -> cython.void:
        """From the best point. The first episode inserts all the nodes but the depots."""
        self.episode_length = max(
            FIRST_MOVES * self.n, cython.cast(i64, GROWTH * self.episode_length)
        )
        self.episode_end = self.moves + self.episode_length
        self.temperature = HOT * self.scale
        self.cooling = pow(COLD / HOT, 1.0 / self.episode_length)
        self.copy(self.best if self.best_cost < INFINITY else self.current, self.point)
        for node in range(self.n):
            self.previous[self.point[node]] = node
        for node in range(self.n):
            if self.is_off(node):
                self.remove(node)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def price(self, point: p_i32) -> cython.double:
        cost = self.evaluate(point)
        for q in range(self.n_quantities + 1):
            if self.violations[q]:
                return INFINITY
        return self.objective if cost < self.forbidden / 2 else INFINITY

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def evaluate(self, point: p_i32) -> cython.double:
        """Returns the cost that annealing sees, and sets the objective and the violations."""
        n: i64 = self.n
        cost: cython.double = 0
        for node in range(n):
            cost += self.cost[node * n + point[node]]
        for q in range(self.n_quantities):
            self.violations[q] = self.set_earliest(self.levels + q, point)
        broken: i64 = 0
        for node in range(n if self.first_tie[n] else 0):
            for t in range(self.first_tie[node], self.first_tie[node + 1]):
                tie = self.ties + t
                if point[node] != node and point[tie.other] != tie.other:
                    earliest = self.levels[tie.quantity].earliest
                    broken += _breaks(tie, earliest[node], earliest[tie.other])
        self.violations[self.n_quantities] = broken // 2
        self.effort += 20 + n * (1 + 2 * self.n_quantities) // 2 + self.first_tie[n]
        self.objective = cost
        return cost + self.charge(point) if self.true_cost != cython.NULL else cost

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def charge(self, point: p_i32) -> cython.double:
        """Sets the objective, and returns what annealing adds to the cost of the arcs."""
        n: i64 = self.n
        earliest, values = self.levels[self.charged].earliest, self.term_values
        for t in range(self.n_terms):
            values[t] = self.term_floors[t]
        self.objective = 0
        for node in range(n):
            arc = node * n + point[node]
            self.objective += self.true_cost[arc]
            if self.n_terms and (t := self.terms[arc]) >= 0 and point[node] != node:
                values[t] = max(values[t], earliest[node] + self.reach[arc])
        charged: cython.double = 0
        for t in range(self.n_terms):
            charged += self.term_weights[t] * (values[t] - self.term_floors[t])
        self.objective += charged
        self.effort += 3 * n
        if self.n_terms == 1:
            return self.cap_weight * self.set_earliest(self.levels + self.n_quantities, point)
        return charged

    # Levels

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def set_earliest(self, levels: cython.pointer[Levels], point: p_i32) -> i64:
        """Returns by how much the levels pass their bounds in all."""
        n: i64 = self.n
        node, excess = self.anchor, cython.cast(i64, 0)
        level = levels.earliest[node] = levels.low[node]
        while True:
            successor = point[node]
            level = max(level + levels.step[node * n + successor], levels.low[successor])
            excess += max(level - levels.high[successor], 0)
            if successor == self.anchor:
                return excess
            node = successor
            level = levels.earliest[node] = min(level, levels.high[node])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pass_on(self, levels: cython.pointer[Levels], start: i32) -> cython.void:
        """Sets the earliest levels from a new node on, as far as they change."""
        n: i64 = self.n
        node = start
        while node != self.anchor:
            before = self.previous[node]
            level = levels.earliest[before] + levels.step[before * n + node]
            level = min(max(level, levels.low[node]), levels.high[node])
            if level == levels.earliest[node] and node != start:
                return
            levels.earliest[node], node = level, self.point[node]
            self.effort += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pass_back(
        self, levels: cython.pointer[Levels], start: i32, whole: cython.bint
    ) -> cython.void:
        """The same for the latest levels, or else all the way back to the anchor."""
        n: i64 = self.n
        node = start
        while node != self.anchor:
            successor = self.point[node]
            level = levels.latest[successor] - levels.step[node * n + successor]
            level = max(min(level, levels.high[node]), levels.low[node])
            if not whole and level == levels.latest[node] and node != start:
                return
            levels.latest[node], node = level, self.previous[node]
            self.effort += 1

    # Ruin

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def is_off(self, node: i32) -> cython.bint:
        return self.point[node] == node and node != self.anchor

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def remove(self, node: i32) -> cython.void:
        """Lists the node for insertion, even if it was left out."""
        if node == self.anchor or self.removed_by[node] == self.moves:
            return
        self.link(self.previous[node], self.point[node])
        self.link(node, node)
        self.removed[self.n_removed], self.removed_by[node] = node, self.moves
        self.n_removed += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def ruin(self) -> cython.void:
        most: cython.double = 4.0 * self.mean_removed / (1 + self.longest_string) - 1
        strings: i32 = 1 + cython.cast(i32, self.uniform() * most)
        takes_depots: cython.bint = self.random(DEPOT_ODDS) == 0
        spares_routes: cython.bint = self.is_depot[self.anchor] and self.random(4) != 0
        near = self.neighbours + cython.cast(i64, self.random(self.n)) * self.n_neighbours
        if self.random(JOIN_ODDS) == 0:
            self.join(near[0], near[1 + self.random(min(8, self.n_neighbours - 1))])
        for k in range(self.n_neighbours):
            node = near[k]
            if strings == 0:
                break
            if self.is_off(node):
                if self.n_removed < 2 * self.mean_removed:
                    self.remove(node)
            elif self.ruined_by[node] != self.moves and (takes_depots or not self.is_depot[node]):
                if spares_routes:
                    self.mark_route(node)
                self.remove_string(node, takes_depots)
                strings -= 1
        for k in range(self.n_removed):
            for t in range(self.first_tie[self.removed[k]], self.first_tie[self.removed[k] + 1]):
                if self.ties[t].sign:
                    self.remove(self.ties[t].other)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def join(self, a: i32, b: i32) -> cython.void:
        """Makes b the successor of a, by exchanging the ends of two routes or else by 2-opt."""
        point, previous = self.point, self.previous
        if (
            self.is_off(a)
            or self.is_off(b)
            or point[a] == b
            or self.is_depot[a]
            or self.is_depot[b]
        ):
            return
        after, before = point[a], previous[b]
        if self.is_depot[self.anchor] and self.random(2):
            last_a, last_b = self.last_of_route(a), self.last_of_route(b)
            if last_a != last_b:
                end_a, end_b = point[last_a], point[last_b]
                self.link(before, after)
                self.link(before if last_a == a else last_a, end_b)
                self.link(a, b)
                self.link(last_b, end_a)
                return
        node, reversed_part = after, point[b]
        while node != b:
            successor = point[node]
            self.link(node, reversed_part)
            node, reversed_part = successor, node
            self.effort += 1
        self.link(b, reversed_part)
        self.link(a, b)

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def link(self, node: i32, successor: i32) -> cython.void:
        self.point[node], self.previous[successor] = successor, node

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def last_of_route(self, node: i32) -> i32:
        while not self.is_depot[self.point[node]]:
            node = self.point[node]
        return node

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def mark_route(self, start: i32) -> cython.void:
        for side in range(2):
            node = start
            while not self.is_depot[node]:
                self.ruined_by[node] = self.moves
                node = self.point[node] if side else self.previous[node]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def remove_string(self, node: i32, takes_depots: cython.bint) -> cython.void:
        """One that holds the node. Half of the time, a stretch inside it stays."""
        length = 1 + self.random(self.longest_string)
        kept = self.random(2) * (1 + self.random(self.longest_string)) if length > 1 else 0
        gap = 1 + self.random(length - 1) if kept else 0
        for _ in range(self.random(length + kept)):
            if self.is_depot[self.previous[node]] and not takes_depots:
                break
            node = self.previous[node]
        for k in range(length + kept):
            if self.is_depot[node] and not takes_depots:
                break
            successor = self.point[node]
            if not gap <= k < gap + kept:
                self.remove(node)
            node = successor

    # Recreate

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def recreate(self) -> cython.void:
        n: i64 = self.n
        for node in range(n):
            self.leg[node] = (
                -INFINITY if self.is_off(node) else self.cost[node * n + self.point[node]]
            )
        if self.point[self.anchor] == self.anchor:
            self.leg[self.anchor] = 0
        for q in range(self.n_levels):
            levels = self.levels + q
            self.set_earliest(levels, self.point)
            levels.latest[self.anchor] = levels.high[self.anchor]
            self.pass_back(levels, self.previous[self.anchor], True)
        self.effort += 100 + n * (1 + 2 * self.n_levels) // 2
        self.sort_removed()
        # Optional nodes may pay only together, so at times each is taken at a loss.
        bonus: cython.double = self.scale * self.random(2) * self.uniform()
        for k in range(self.n_removed):
            node = self.removed[k]
            if_left_out = self.cost[node * n + node]
            limit = if_left_out + bonus if if_left_out < self.forbidden else INFINITY
            if (place := self.cheapest_place(node, limit)) >= 0:
                self.insert(node, place)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sort_removed(self) -> cython.void:
        removed = self.removed
        self.shuffle(removed, self.n_removed)
        rank = self.rankings + self.n * self.random(self.n_rankings)
        for k in range(1, self.n_removed):
            node, place = removed[k], k
            while place > 0 and rank[removed[place - 1]] > rank[node]:
                removed[place] = removed[place - 1]
                place -= 1
            removed[place] = node

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cheapest_place(self, node: i32, limit: cython.double) -> i32:
        """The node after which it costs least, or -1 if it would cost the limit anywhere."""
        n: i64 = self.n
        out, into = self.cost + node * n, self.cost_into + node * n
        point, leg = self.point, self.leg
        relief: cython.double = self.forbidden if self.can_relieve[node] else 0
        place: i32 = -1
        for before in range(self.n):
            rise = into[before] + out[point[before]] - leg[before]
            if rise - relief < limit:
                rise += self.added_penalty(node, before)
                # A blink passes over a place, but never over the only one so far.
                if rise < limit and (place < 0 or self.random(BLINK_ODDS)):
                    limit, place = rise, before
        self.effort += 10 + n // 2
        return place

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def added_penalty(self, node: i32, before: i32) -> cython.double:
        n: i64 = self.n
        after = self.point[before]
        penalty: cython.double = 0
        for q in range(self.n_levels):
            levels = self.levels + q
            start, end = levels.earliest[before], levels.latest[after]
            wanted = max(start + levels.step_into[node * n + before], levels.low[node])
            level = min(wanted, levels.high[node])
            arrival = level + levels.step[node * n + after]
            excess = wanted - level + max(arrival - end, 0)
            if excess or self.can_relieve[node]:
                excess -= max(start + levels.step[before * n + after] - end, 0)
                penalty += excess * (self.weights[q] if q < self.n_quantities else self.cap_weight)
            if self.first_tie[node] < self.first_tie[node + 1]:
                broken = self.broken_ties(node, q, level, after, arrival)
                penalty += self.weights[self.n_quantities] * broken
        self.effort += 2 + 3 * self.n_levels
        return penalty

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def broken_ties(self, node: i32, q: i32, level: i64, after: i32, arrival: i64) -> i32:
        """An estimate, which takes all the levels from that of `after` up to be delayed alike."""
        earliest = self.levels[q].earliest
        delay = 0 if self.is_depot[after] else max(arrival - earliest[after], 0)
        broken: i32 = 0
        for t in range(self.first_tie[node], self.first_tie[node + 1]):
            tie = self.ties + t
            if tie.quantity == q and not self.is_off(tie.other):
                other = earliest[tie.other]
                broken += _breaks(tie, level, other + (delay if other >= earliest[after] else 0))
            self.effort += 1
        return broken

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def insert(self, node: i32, before: i32) -> cython.void:
        n: i64 = self.n
        after = self.point[before]
        self.link(before, node)
        self.link(node, after)
        self.leg[before], self.leg[node] = self.cost[before * n + node], self.cost[node * n + after]
        for q in range(self.n_levels):
            self.pass_on(self.levels + q, node)
            self.pass_back(self.levels + q, node, False)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _breaks(tie: cython.pointer[Tie], own: i64, other: i64) -> cython.bint:
    return tie.sign * (other - own) < tie.gap if tie.sign else own == other
