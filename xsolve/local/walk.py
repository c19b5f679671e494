"""The inner loop: draws a move, and keeps it by the Metropolis rule.

The *energy* is the weighted sum of the penalties, plus the cost over the temperature. A violated
node gains weight whenever a move drawn from it does not help, and all weights fade. Sources:
Morris, "The Breakout Method for Escaping from Local Minima"; Kirkpatrick, Gelatt and Vecchi,
"Optimization by Simulated Annealing".
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import exp, log
from cython.cimports.xsolve.engine.types import HUGE_INT, i32, i64, p_i32, p_i64
from cython.cimports.xsolve.local.graph import Graph, Node, Request
from cython.cimports.xsolve.local.moves import ALIGN, CHANGE, SWAP, Moves

#: The kinds of `Moves`, and then a change and a swap that each begin a chain.
N_KINDS = 8
TABLE_SIZE = 256
MAX_WEIGHT = cython.declare(cython.double, 1e9)
GROWTH = cython.declare(cython.double, 0.03)  # the part of a bump that grows with the weight
RELIEF = cython.declare(cython.double, 0.05)  # the pace of fading while nothing is violated
LEAST_ANSWERED = cython.declare(cython.double, 0.02)
NOISE = cython.declare(cython.double, 0.2)  # the moves that take any value, not the one asked for

#: What the moves of one kind have done.
Record = cython.struct(tried=i64, helped=i64, work=i64)


@cython.final
@cython.cclass
class Walk:
    graph: Graph
    moves: Moves
    nodes: cython.pointer[Node]
    decisions: p_i32
    n_decisions: i32
    goal: i32  # the node of the cost

    # The settings
    target = cython.declare(i32, visibility="public")  # the node of the cost in the energy
    cost_factor = cython.declare(cython.double, visibility="public")  # 1 / temperature, or 0
    penalty_factor = cython.declare(cython.double, visibility="public")
    bump = cython.declare(cython.double, visibility="public")  # of a weight, for a failed move
    fading = cython.declare(cython.double, visibility="public")  # while a weight may gain 1
    cost_share = cython.declare(cython.double, visibility="public")  # of the moves drawn
    max_links = cython.declare(i32, visibility="public")  # of a chain, at most
    kinds = cython.declare(object, visibility="readonly")  # a table to draw the kind of move from
    kind_table: p_i32

    # The best point with no violation: its cost, and the values of the decisions
    best_cost = cython.declare(i64, visibility="public")
    best = cython.declare(object, visibility="readonly")
    best_values: p_i64

    # What the last run saw
    records = cython.declare(object, visibility="readonly")
    record: cython.pointer[Record]
    fewest = cython.declare(i32, visibility="readonly")  # violated nodes
    feasible_work = cython.declare(i64, visibility="readonly")  # with none violated
    n_uphill = cython.declare(i64, visibility="readonly")  # moves that raise the cost alone
    total_rise = cython.declare(cython.double, visibility="readonly")
    total_chance = cython.declare(cython.double, visibility="readonly")  # of taking them

    n_moves = cython.declare(i64, visibility="readonly")  # priced, in all runs

    # A moving average of whether a request to the cost reaches a decision. In a long sum of terms
    # that are nearly all at their best, it seldom does.
    answered: cython.double

    heavy: p_i32  # the nodes whose weight is above 1
    n_heavy: i32
    age: cython.double  # since weights last faded

    def __init__(self, graph: Graph, moves: Moves, decisions: Any, goal: i32) -> None:
        arena = graph.arena
        self.graph, self.moves, self.nodes = graph, moves, graph.nodes
        self.goal = self.target = goal
        self.answered = 1
        self.decisions, self.n_decisions = arena.copy_i32(decisions), len(decisions)
        self.kinds = np.zeros(TABLE_SIZE, np.int32)
        self.kind_table = cython.cast(p_i32, arena.share(self.kinds))
        self.best, self.best_cost = np.zeros(len(decisions), np.int64), HUGE_INT
        self.best_values = cython.cast(p_i64, arena.share(self.best))
        self.records = np.zeros((N_KINDS, 3), np.int64)
        self.record = cython.cast(cython.pointer[Record], arena.share(self.records))
        self.heavy = arena.new_i32(graph.n)

    def run(self, effort: i64) -> None:
        """If it ignores the cost, it also stops once nothing is violated."""
        end: i64 = self.graph.work + effort
        self.feasible_work, self.n_uphill, self.total_rise, self.total_chance = 0, 0, 0, 0
        self.fewest = self.graph.n_violated
        with cython.nogil:
            self.observe()
            while self.graph.work < end and (self.graph.n_violated or self.cost_factor > 0):
                self.step()

    def forget_weights(self) -> None:
        self.fade(0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self) -> cython.void:
        kind = self.kind_table[self.graph.random(256)]
        before = self.graph.work
        self.graph.work += 20
        focus: i32 = -1
        if self.graph.n_violated and self.graph.uniform() < (0.5 if self.cost_factor > 0 else 0.9):
            focus = self.graph.violated[self.graph.random(self.graph.n_violated)]
        change = self.attempt(kind, self.draw(focus))
        self.record[kind].tried += 1
        self.record[kind].helped += change < 0
        self.record[kind].work += self.graph.work - before
        if self.graph.n_violated == 0:
            self.feasible_work += self.graph.work - before
        if focus >= 0 and change >= 0:
            self.add_weight(focus)
        self.age += self.bump * (1.0 / self.graph.n_violated if self.graph.n_violated else RELIEF)
        if self.age >= 1:
            self.fade(1 - self.fading)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def draw(self, focus: i32) -> Request:
        """A request to a decision: for the sake of a violated node, of the cost, or of nothing."""
        asks_cost: cython.bint = False
        if focus >= 0:
            request = Request(focus, self.nodes[focus].value)
        elif self.cost_factor > 0 and self.graph.uniform() < self.cost_share * self.answered:
            asks_cost = True
            request = Request(self.target, self.nodes[self.target].total - 1)
            if self.graph.random(2):
                request.value -= HUGE_INT >> 2
        else:
            i = self.decisions[self.graph.random(self.n_decisions)]
            request = Request(i, self.nodes[i].total)
        request = self.moves.trace(request)
        if asks_cost:
            self.answered += 0.02 * ((1 if request.node >= 0 else LEAST_ANSWERED) - self.answered)
        if request.node >= 0 and self.graph.uniform() < NOISE:
            request.value = self.nodes[request.node].value
        return request

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def attempt(self, kind: i32, request: Request) -> cython.double:
        """Returns the change of energy, or 0 if it has not moved."""
        chained: cython.bint = kind > ALIGN
        if chained:
            kind = CHANGE if kind == ALIGN + 1 else SWAP
        cost = self.nodes[self.target].total
        if not self.grant(kind, request):
            return 0
        self.n_moves += 1
        tolerated = -log(self.graph.uniform())
        for _ in range(self.max_links if chained else 0):
            if self.energy_since(cost) <= tolerated or not self.extend(kind):
                break
        rise: cython.double = self.nodes[self.target].total - cost
        if rise > 0 and self.cost_factor > 0 and -1e-6 < self.graph.added_penalty < 1e-6:
            self.n_uphill += 1
            self.total_rise += rise
            self.total_chance += exp(-min(rise * self.cost_factor, 30))
        change = self.energy_since(cost)
        if change > tolerated:
            self.graph.undo()
            return 0
        self.graph.commit()
        self.observe()
        return change

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def energy_since(self, cost: i64) -> cython.double:
        rise: i64 = self.nodes[self.target].total - cost
        return self.penalty_factor * self.graph.added_penalty + self.cost_factor * rise

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def grant(self, kind: i32, request: Request) -> cython.bint:
        i, wanted = request.node, request.value
        if i < 0:
            return False
        value = self.nodes[i].value
        if wanted == value:
            wanted = self.moves.other_value(i)
        else:
            wanted = self.graph.nearest(i, wanted, 1 if wanted > value else -1)
        return wanted != value and self.moves.make(kind, i, wanted)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def extend(self, kind: i32) -> cython.bint:
        """One more link of an ejection chain: a move for a node that the chain has made worse."""
        trail = self.graph.trail
        broken: i32 = -1
        count: i32 = 0
        self.graph.work += 10 + (self.graph.n_saved >> 1)
        for k in range(self.graph.n_saved):
            if self.nodes[trail[k].node].penalty > trail[k].penalty:
                count += 1
                if self.graph.random(count) == 0:
                    broken = trail[k].node
        if not 0 < count <= self.max_links:
            return False
        request = self.moves.trace(Request(broken, self.nodes[broken].value))
        if request.node < 0:
            return False
        # If any value would do, the one that the chain first let go is the likeliest to fit.
        if request.value == self.nodes[request.node].value and (
            self.graph.nearest(request.node, trail[0].value, 0) == trail[0].value
        ):
            request.value = trail[0].value
        return self.grant(kind, request)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def observe(self) -> cython.void:
        self.fewest = min(self.fewest, self.graph.n_violated)
        if self.graph.n_violated:
            return
        cost = self.nodes[self.goal].total
        if cost < self.best_cost:
            self.best_cost = cost
            self.graph.work += self.n_decisions >> 1
            for k in range(self.n_decisions):
                self.best_values[k] = self.nodes[self.decisions[k]].value

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_weight(self, i: i32) -> cython.void:
        node = self.nodes + i
        weight = min(node.weight + self.bump * (1 + GROWTH * node.weight), MAX_WEIGHT)
        if node.weight == 1 and weight > 1:
            self.heavy[self.n_heavy] = i
            self.n_heavy += 1
        node.weight = weight

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fade(self, kept: cython.double) -> cython.void:
        self.age = 0
        self.graph.work += self.n_heavy
        for k in range(self.n_heavy - 1, -1, -1):
            node = self.nodes + self.heavy[k]
            node.weight = 1 + kept * (node.weight - 1)
            if node.weight <= 1 + self.bump / 2:
                node.weight = 1
                self.n_heavy -= 1
                self.heavy[k] = self.heavy[self.n_heavy]
