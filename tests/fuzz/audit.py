"""Checks, by brute force on a second network, each explanation that conflict analysis reads."""

import math
from collections import Counter

from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.engine.sink import Listener
from xsolve.flat.atoms import FAIL, GE, Atom
from xsolve.posting import post

MAX_NODES = 1000  # for one explanation


class ClauseLog(Listener):
    """A sink that keeps the derived clauses."""

    def __init__(self, network):
        self.clauses = []
        network.store.sink = self

    def derived(self, clause):
        self.clauses.append(clause)


class Auditor(ClauseLog):
    """It needs the model and the options that gave the network."""

    def __init__(self, network, flat, options, limit=math.inf):
        super().__init__(network)
        self.network, self.twin = network, Network()
        post(flat, options, self.twin)
        self.verdicts = Counter()
        self.limit = limit  # on the number of explanations
        self.wrong = []

    def explained(self, constraint, fact, reason):
        # The twin lacks the lemmas, which come after the constraints.
        if constraint >= self.network.n_constraints or self.verdicts.total() >= self.limit:
            return
        views = [2 * variable for variable in self.network.scope(constraint)]
        facts = [*reason, *([] if fact[1] == FAIL else [~Atom(*fact)])]
        # A reason leaves out what holds at the root.
        for x in views:
            facts += stepper.root_facts(self.network, x)
        self.nodes_left = MAX_NODES
        if values := self.counterexample(views, facts):
            line = self.network.origin_of(constraint)
            self.wrong.append(f"line {line}: {reason} does not imply {fact}; see {values}")
        self.verdicts["wrong" if values else "sound" if self.nodes_left else "too large"] += 1

    def counterexample(self, views, facts):
        """Values of the views that satisfy the facts, and that propagation accepts."""
        store = self.twin.store
        untried = [[facts]]  # by level
        found = None
        while untried and self.nodes_left and not found:
            if not untried[-1]:
                untried.pop()
                if untried:
                    stepper.undo(self.twin)
                continue
            self.nodes_left -= 1
            if not stepper.decide(self.twin, untried[-1].pop()):
                stepper.undo(self.twin)
            elif (x := next((x for x in views if store.count(x) > 1), None)) is None:
                found = {x: store.bounds(x)[0] for x in views}
            else:
                upper_half = Atom(x, GE, sum(store.bounds(x)) // 2 + 1)
                untried.append([[upper_half], [~upper_half]])
        while store.level:
            stepper.undo(self.twin)
        return found
