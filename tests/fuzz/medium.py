"""Instances of 10 to 14 variables, with enough conflicts to reach every part of the default mix.

Brute force is too slow for most of them, so the reference is plain MAC in a static order.
"""

import random
import threading
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from unittest.mock import patch

import numpy as np

import xsolve
from tests.fuzz.audit import Auditor
from tests.fuzz.differential import random_options
from tests.fuzz.generator import constraint
from tests.fuzz.terms import Draw, tag
from xsolve.api.solving import result_of
from xsolve.engine.network import Network
from xsolve.flat.atoms import EQ, GE
from xsolve.flatten import flatten
from xsolve.mix import portfolio
from xsolve.mix.exchange import Exchange
from xsolve.mix.plan import Plan
from xsolve.mix.plans import plans_for
from xsolve.mix.side import Side
from xsolve.options import DESCENTS, parse_options
from xsolve.posting import post
from xsolve.run import Run
from xsolve.search.context import Context
from xsolve.search.learning import cores
from xsolve.search.observer import Observer
from xsolve.search.outcome import Outcome
from xsolve.xcsp3.reader import read_instance

REFERENCE = {"heur": "lex", "restarts": "none", "lc": 0}
OBJECTIVES = ["sum", "sum", "sum", "minimum", "maximum", "nValues", "product", "lex", "variable"]


class Planted:
    """Draws constraints that one hidden assignment satisfies."""

    def __init__(self, rng, size):
        self.rng, self.draw = rng, Draw(rng)
        self.integers = [f"x[{i}]" for i in range(size - 2)]
        self.draw.booleans = ["b[0]", "b[1]"]
        self.draw.oddness = rng.choice([0, 0, 0.1])
        shapes = [[0, 1, 2, 3], [0, 1, 2, 3], [0, 1, 2, 3, 4], [-2, -1, 1, 2], [0, 2, 3, 5]]
        self.domains = {name: rng.choice(shapes) for name in self.integers}
        self.domains |= {name: [0, 1] for name in self.draw.booleans}
        self.hidden = {name: rng.choice(domain) for name, domain in self.domains.items()}
        self.focus(self.integers)
        self.variables = self.draw.declarations()

    def focus(self, integers):
        self.draw.integers = integers
        self.draw.domains = {name: self.domains[name] for name in integers + self.draw.booleans}

    def text(self, constraints, objective=""):
        parts = tag("variables", self.variables), tag("constraints", constraints), objective
        return tag("instance", *parts, format="XCSP3", type="COP" if objective else "CSP")

    def loose_constraint(self):
        """Of any form, on a few variables. A tight one would leave nothing to search."""
        while True:
            self.focus(self.rng.sample(self.integers, 5))
            drawn = constraint(self.draw)
            instance = read_instance(self.text(drawn))
            others = ([self.rng.choice(d) for d in self.domains.values()] for _ in range(8))
            if instance.is_solution(list(self.hidden.values())) and (
                sum(map(instance.is_solution, others)) >= 3
            ):
                return drawn

    def weighted(self, most):
        """All the variables or nearly, their coefficients, and the hidden sum."""
        names = self.rng.sample(list(self.domains), len(self.domains) - self.rng.randint(0, 1))
        coeffs = [self.rng.randint(1, most) * self.rng.choice([1, 1, 1, -1]) for _ in names]
        total = sum(c * self.hidden[name] for c, name in zip(coeffs, names, strict=True))
        return tag("list", names) + tag("coeffs", coeffs), total

    def long_sum(self, op, most, shift=0):
        terms, total = self.weighted(most)
        return tag("sum", terms, tag("condition", f"({op},{total + shift})"))

    def objective(self, kind, constraints):
        sense = self.rng.choice(["minimize", "maximize"])
        terms, _ = self.weighted(40)
        if kind == "variable":  # a wide one, or one with a bitset
            reach = self.rng.choice([3000, 10**12])
            self.variables.append(tag("var", f"{-reach}..{reach}", id="z"))
            constraints.append(tag("sum", terms, tag("condition", "(eq,z)")))
            return tag(sense, "z")
        if kind in ("product", "lex", "nValues"):
            terms = self.rng.sample(self.integers, 6)
        return tag(sense, terms, type=kind)


def medium_instance(seed, size=None):
    rng = random.Random(seed)
    planted = Planted(rng, size or rng.randint(10, 14))
    constraints = [planted.loose_constraint() for _ in range(rng.randint(2, 5))]
    constraints += [planted.long_sum(rng.choice(["le", "ge"]), 9) for _ in range(rng.randint(0, 2))]
    # Equations make the conflicts. A shifted one may leave no solution.
    constraints.append(planted.long_sum("eq", 60))
    if seed % 3 == 0:
        return planted.text([*constraints, planted.long_sum("eq", 300, rng.randint(0, 1))])
    constraints += [planted.long_sum("eq", 20)] * rng.randint(0, 1)
    objective = planted.objective(rng.choice(OBJECTIVES), constraints)
    return planted.text(constraints, tag("objectives", objective))


def single_strategy(rng):
    options = random_options(rng)
    # Learning gets nowhere on equations when the variables come in a random order.
    return options | {"learn": False} if options.get("heur") == "random" else options


def medium_options(rng):
    if rng.random() < 0.25:
        return single_strategy(rng) | {"jobs": rng.choice([1, 1, 2])}
    options = {"seed": rng.randrange(1000), "jobs": rng.choice([1, 1, 1, 2, 3])}
    options |= rng.choice([{}, {}, {}, {"learn": True, "lns": True}, {"learn": False}])
    return options | rng.choice([{}, {}, {"abd": rng.choice([*DESCENTS, 7])}, {"cutoff": 2}])


class LoggingSide(Side):
    def __init__(self, context, observers):
        super().__init__(context, observers)
        self.learner.period = 20  # so that it soon vivifies and forgets

    def build(self, plan, observers=()):
        if plan.options.learn and not self.context.store.sink:
            flat = self.context.problem.flat
            Auditor(self.context.network, flat, plan.options, 200)
        return super().build(plan, observers)


def run_in_tiny_slices(text, options, observed, favoured):
    """Returns the finished run, the bounds that it claimed, and each roaming network's costs."""
    walks = {}
    offer = Exchange.offer

    def note(exchange, context):
        if context.allows_worse:
            walks.setdefault(context, []).append(context.upper)
        return offer(exchange, context)

    def reweighted(*arguments):
        plans = plans_for(*arguments)
        return [replace(p, share=p.share * 30) if favoured(p) else p for p in plans]

    threads = set(threading.enumerate())
    run = Run(text, parse_options(options), time.monotonic())
    if observed:  # as under --report
        run.observe = lambda context: [Observer(context)]
    with (
        patch.multiple(portfolio, FIRST_SLICE=2000, POSTING_EFFORT=1),
        patch.multiple(cores, PATIENCE=2000, EFFORT_PER_ROUND=100),
        patch.multiple("xsolve.job", Side=LoggingSide, plans_for=reweighted),
        patch.object(Exchange, "offer", note),
    ):
        bounds = [run.bound for _ in run.events()]
        while set(threading.enumerate()) - threads:  # a later job may still be posting
            time.sleep(0.001)
    assert run.verify()
    return run, bounds, walks.values()


def all_solutions(flat, posting):
    """A row for each, with the auxiliary variables of a network posted under these options."""
    context = Context(post(flat, posting, Network()), 0, True)
    search = Side(context, []).build(Plan(parse_options(REFERENCE)))
    rows = []
    while search.run() == Outcome.SOLUTION:
        rows.append(context.values.copy())
    return np.array(rows, np.int64).reshape(-1, context.n)


def check_clauses(clauses, rows):
    solutions = rows.tolist()
    satisfying = {}

    def bits(x, op, value):
        column = (-row[x >> 1] if x & 1 else row[x >> 1] for row in solutions)
        holds = (v >= value if op == GE else (v == value) == (op == EQ) for v in column)
        return sum(held << k for k, held in enumerate(holds))

    for clause in clauses:
        covered = 0
        for atom in clause:
            if atom not in satisfying:
                satisfying[atom] = bits(*atom)
            covered |= satisfying[atom]
        assert covered.bit_count() == len(solutions), f"{clause} excludes a solution"


def check_medium_seed(seed):
    """Raises AssertionError on a wrong answer. Returns counts of what the search went through."""
    text, rng = medium_instance(seed), random.Random(seed)
    found = []
    expected = xsolve.solve(text, on_solution=found.append, **REFERENCE)
    options = medium_options(rng)
    if expected.cost is not None and seed % 4 == 3:
        # Every arm then starts from a solution that presolve may have dropped.
        options |= {"hint": found[seed % len(found)].values, "presolve": True}
    # Kicks need many idle neighbourhoods before another arm has the proof.
    favoured = rng.choice([lambda p: False, lambda p: p.roaming, lambda p: p.cores])
    run, bounds, walks = run_in_tiny_slices(text, options, rng.random() < 0.15, favoured)
    result = result_of(run)
    assert (result.status, result.cost) == (expected.status, expected.cost), (options, result)
    objective = run.instance.objective
    for bound in bounds if run.best else ():
        if bound is not None:
            assert bound >= run.best.cost if objective.maximize else bound <= run.best.cost, options

    seen = Counter(kicks=sum(a < b for walk in walks for a, b in pairwise(walk)))
    for job in run.jobs:
        for arm in job.portfolio.arms if job.portfolio else ():
            seen[arm.plan.options.heur, arm.plan.network, arm.plan.local] += arm.effort > 0
            seen["probing gains"] += arm.plan.probing * arm.gains
            seen["core gains"] += arm.plan.cores * arm.gains
            seen["gains of later jobs"] += (job.number > 0) * arm.gains
        for name, side in job.sides.items():
            if auditor := side.context.store.sink:
                assert not auditor.wrong, (options, auditor.wrong[0])
                seen["checked explanations"] += auditor.verdicts["sound"]
            clauses = auditor.clauses if auditor else []
            seen[name] += side.context.failures > 0
            stored = sum(len(clause) > 1 for clause in clauses)
            seen["cleanings"] += side.context.network.clauses.n_learned < stored - 1
            if clauses and run.best and not objective:
                posting = next(plan.options for plan in job.plans if plan.network == name)
                check_clauses(clauses, all_solutions(job.flat, posting))
                seen["checked clauses"] += len(clauses)
    if not objective:
        options = single_strategy(rng)
        counted = xsolve.solve(text, count=True, **options).statistics["found_solutions"]
        assert counted == len(all_solutions(flatten(run.instance), parse_options({}))), options
    return seen
