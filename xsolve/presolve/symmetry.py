"""Breaks symmetry by removing values, with no new constraint.

If symmetries map one atom of a choice, its *leader*, to some others, then a solution that takes one
of those has an image that takes the leader. So the others are made false. The next choice may use
only the symmetries that leave all the leaders in place. Source: Salvagnin, "Symmetry Breaking
Inequalities from the Schreier-Sims Table".

It keeps an optimum, but not the solutions near a given one. So it is not among the rules, whose
model all the members of the portfolio search.
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from itertools import pairwise

import numpy as np

from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.flat.atoms import EQ, GE, Atom, Integers
from xsolve.flat.model import FlatModel
from xsolve.options import Options
from xsolve.posting import post
from xsolve.presolve.domains import with_true
from xsolve.structure.automorphisms import OutOfEffortError
from xsolve.structure.symmetry_graph import Choice, count_edges, symmetry_graph
from xsolve.util import halting

EFFORT_PER_EDGE = 1000  # of building the graph, and of the first searches on it
EFFORT_PER_ATOM = 300  # of looking at a choice


def without_symmetries(model: FlatModel, effort: int) -> FlatModel | None:
    """A model with an image of each solution, at the same cost. None if it would be the same."""
    if count_edges(model) * EFFORT_PER_EDGE > effort:
        return None
    fixer = _Fixer(model, effort)
    with suppress(OutOfEffortError), halting.running(fixer.network):
        fixer.run()
    return with_true(model, fixer.fixed) if fixer.fixed else None


class _Fixer:
    def __init__(self, model: FlatModel, effort: int) -> None:
        self.model = model
        self.graph, self.choices = symmetry_graph(model, effort)
        #: It propagates the fixings, to tell which choice they have narrowed most.
        self.network = Network()
        self.fixed: list[Atom] = []
        self.leaders: list[int] = []
        #: Symmetries that leave the leaders in place.
        self.generators: list[Integers] = []

    def run(self) -> None:
        if not self.choices:
            return
        colours = self.graph.refined(self.graph.colours)
        self.choices = [
            c for c in self.choices if len(set(colours[c.nodes].tolist())) < len(c.nodes)
        ]
        if not self.choices:
            return
        post(self.model, Options(), self.network)
        consistent = self.network.settle()
        while consistent and (candidates := self._next_candidates(colours)):
            leader, *others = candidates.nodes
            orbit = self._orbit(colours, candidates.nodes)
            false = [
                ~atom
                for node, atom in zip(others, candidates.atoms[1:], strict=True)
                if node in orbit
            ]
            if false:
                self.fixed += false
                self.leaders.append(leader)
                self.generators = [g for g in self.generators if g[leader] == leader]
                consistent = stepper.decide(self.network, false)
                colours = self.graph.refined(colours, leader)

    def _next_candidates(self, colours: Integers) -> Choice | None:
        """Takes the choice with the fewest atoms left outside its largest class of one colour, and
        returns that class. As in DSATUR, the choices then form a clique for as long as they can."""
        ranked = []
        for choice in halting.polled(self.choices):
            self.graph.spend(EFFORT_PER_ATOM * len(choice.nodes))
            classes: dict[int, list[int]] = defaultdict(list)
            for k, colour in enumerate(colours[choice.nodes].tolist()):
                if self._is_possible(choice.atoms[k]):
                    classes[colour].append(k)
            if len(places := max(classes.values(), key=len, default=[])) > 1:
                degree = self.graph.degrees[choice.nodes[places[0]]]
                ranked.append(
                    ((sum(map(len, classes.values())) - len(places), -degree), choice, places)
                )
        if not ranked:
            return None
        _, best, places = min(ranked, key=lambda each: each[0])
        self.choices = [choice for _, choice, _ in ranked if choice is not best]
        return Choice([best.nodes[k] for k in places], [best.atoms[k] for k in places])

    def _is_possible(self, atom: Atom) -> bool:
        x, op, value = atom
        store = self.network.store
        if op == GE:
            return bool(store.bounds(x)[1] >= value)
        return bool(store.has(x, value) if op == EQ else store.bounds(x) != (value, value))

    def _orbit(self, colours: Integers, nodes: list[int]) -> set[int]:
        """Of the first node. Symmetries are sought between neighbours in the list, since those
        that leave the first in place serve later choices as well."""
        orbit = self._closure({nodes[0]})
        refined: dict[int, Integers] = {}
        for source, node in pairwise(nodes):
            if node not in orbit:
                refined = {
                    x: refined[x] if x in refined else self.graph.refined(colours, x)
                    for x in (source, node)
                }
                symmetry = self.graph.mapping(refined[source], refined[node])
                if symmetry is not None and (symmetry[self.leaders] == self.leaders).all():
                    self.generators.append(symmetry)
                    orbit = self._closure(orbit)
        return orbit

    def _closure(self, nodes: set[int]) -> set[int]:
        reached, fresh = set(nodes), list(nodes)
        while fresh and self.generators:
            self.graph.spend(1000 * len(self.generators))
            fresh = list(
                set(np.concatenate([g[fresh] for g in self.generators]).tolist()) - reached
            )
            reached.update(fresh)
        return reached
