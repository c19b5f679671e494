"""Instances of 10 to 14 variables, with enough conflicts to reach every part of the portfolio.

Brute force is too slow for most of them, so the reference is plain MAC in a static order.
"""

import random
from collections import Counter
from contextlib import contextmanager
from functools import cache
from itertools import chain, pairwise
from unittest.mock import patch

import numpy as np

import xsolve
from tests.fuzz.audit import Auditor
from tests.fuzz.differential import random_options
from tests.fuzz.generator import constraint
from tests.fuzz.terms import Draw, tag
from tests.portfolio.support import finish, members_of, new_run
from xsolve.api.solving import own_signs
from xsolve.engine.network import Network
from xsolve.flat.atoms import EQ, GE, at_most
from xsolve.flatten import flatten
from xsolve.options import DESCENTS, parse_options
from xsolve.parameters import overridden
from xsolve.portfolio.scheduler import Scheduler
from xsolve.portfolio.shared import SharedState
from xsolve.posting import post
from xsolve.search.context import Context
from xsolve.search.observer import Observer
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_search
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


#: With these, every member gets turns on a medium instance, and soon.
TINY_SLICES = {
    "first_slice": 2000,
    "posting_effort": 1,
    "copy_delay": 0,
    "core_patience": 2000,
    "core_round_effort": 100,
    "counting_delay": 0,
    "schedule_delay": 0,
    "schedule_recognition": 0,
    "workload_delay": 0,
    "sequence_bound_steps": 30,
    "survey_delay": 0,
    "survey_effort": 0,
    "lp_first_descent": 5000,
    "renumbering_gain": 0,
    "component_delay": 0,
    "least_part": 1,
    "fragment_least_model": 0,
    "fragment_first_size": 20,
}


class Watch:
    """Listens to every network and member of a run."""

    def __init__(self, favoured):
        #: The members whose description has this word get most of the time, from the start.
        self.favoured = favoured
        self.subscriptions = []
        #: The costs that each network which allows worse solutions went through.
        self.walks = {}
        #: How many clauses each network had learned when the best solution came.
        self.logged_before_best = {}

    @contextmanager
    def installed(self):
        subscribe, offer, start = SharedState.subscribe, SharedState.offer, Scheduler.__init__

        posted_with = {}

        def note_options(flat, options, network, reuse):
            posted_with[network] = options
            return post(flat, options, network, reuse)

        def log_and_audit(shared, context, learner, posting):
            learner.period = 20  # so that it soon vivifies and forgets
            options = posted_with[context.network]
            Auditor(context.network, context.problem.flat, options, 200)
            self.subscriptions.append((subscribe(shared, context, learner, posting), options))
            return self.subscriptions[-1][0]

        def note(shared, subscription):
            context = subscription.context
            if context.allows_worse:
                self.walks.setdefault(context, []).append(context.upper)
            logged = {
                each: len(each.context.store.sink.clauses) for each, _ in list(self.subscriptions)
            }
            with shared._lock:
                before, gain = shared.best, offer(shared, subscription)
                if shared.best is not before:
                    self.logged_before_best |= logged
            return gain

        def favour(scheduler, lanes):
            for member in chain.from_iterable(lanes):
                if self.favoured and self.favoured in str(member):
                    _favour(member)
            start(scheduler, lanes)

        with (
            patch.multiple(SharedState, subscribe=log_and_audit, offer=note),
            patch.object(Scheduler, "__init__", favour),
            patch("xsolve.portfolio.networks.post", note_options),
        ):
            yield


def _favour(member):
    is_ready = member.is_ready
    member.share, member.weight = 100, lambda spent: 100
    member.is_ready = lambda spent: is_ready(1 << 60)
    if "structural" in str(member):  # no survey would admit it on so few variables
        member.suits_model = lambda: True


def run_in_tiny_slices(text, options, observed, favoured):
    """Returns the finished run, the bounds that it claimed, and what was heard of it."""
    run, watch = new_run(text, **options), Watch(favoured)
    if observed:  # as under --report
        run.observe = lambda context: [Observer(context)]

    def check_cost(found):
        values = found.values.tolist()
        assert run.instance.is_solution(values) and run.instance.cost(values) == found.cost

    # Now and then, so little memory that networks are released and posted again.
    memory = {"network_mebibytes": 0} if options.get("seed", 1) % 5 == 0 else {}
    with overridden(**TINY_SLICES, **memory), watch.installed():
        bounds = finish(run, each_solution=check_cost)
    assert run.verify()
    return run, bounds, watch


def all_solutions(flat, posting, below=None):
    """A row for each, with the auxiliary variables of a network posted under these options.

    With `below`, those of a smaller penalty, each with the objective's view at its true value.
    """
    problem = post(flat, posting, Network())
    if below is not None:
        problem.network.restrict(at_most(problem.goal.view, flat.objective.sum_from(below) - 1))
    context = Context(problem, 0, True)
    search = build_search(context, parse_options(REFERENCE))
    rows = []
    while search.run() == Outcome.SOLUTION:
        rows.append(context.values.copy())
    return np.array(rows, np.int64).reshape(-1, context.n)


def check_optimal_clauses(run, watch, subscription, posting):
    """What an optimisation learns holds for the optimal solutions, until one of those is found.

    Returns how many clauses it has checked.
    """
    context, flat = subscription.context, subscription.context.problem.flat
    stage = next((stage for stage in run.stages if stage.flat is flat), None)
    if not stage:  # a member's own model, which has other solutions
        return 0
    n_posted = context.n - len(context.spares) - 1
    clauses = context.store.sink.clauses[: watch.logged_before_best.get(subscription, 0)]
    clauses = [clause for clause in clauses if all(x >> 1 < n_posted for x, _, _ in clause)]
    if not (clauses and stage.shared.best):
        return 0
    check_clauses(clauses, all_solutions(flat, posting, stage.shared.best.penalty + 1))
    return len(clauses)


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


def part_of(member):
    """What tells a member from the others, whatever the options."""
    return str(member).split(" val=")[0]


@cache
def parts_of_portfolio(optimising):
    return [part_of(member) for member in members_of(optimising)]


def check_medium_seed(seed, favoured=None):
    """Raises AssertionError on a wrong answer. Returns counts of what the search went through."""
    text, rng = medium_instance(seed), random.Random(seed)
    found = []
    expected = xsolve.solve(text, on_solution=found.append, **REFERENCE)
    options = medium_options(rng)
    if expected.cost is not None and seed % 4 == 3:
        # Every member then starts from a solution that presolve may have dropped.
        options |= {"hint": found[seed % len(found)].values, "presolve": True}
    # Most members would seldom act before another had the proof, so each is favoured in turn.
    candidates = [*parts_of_portfolio(expected.cost is not None), "roam", "roam", "cores", ""]
    favoured = (
        favoured or candidates[(seed // 3 if seed % 3 == 0 else seed - seed // 3) % len(candidates)]
    )
    run, bounds, watch = run_in_tiny_slices(text, options, rng.random() < 0.15, favoured)
    cost = own_signs(run.instance, run.best and run.best.cost)
    assert (run.status, cost) == (expected.status, expected.cost), options
    objective = run.instance.objective
    for bound in bounds if run.best else ():
        if bound is not None:
            assert bound >= run.best.cost if objective.maximize else bound <= run.best.cost, options

    seen = Counter(kicks=sum(a < b for walk in watch.walks.values() for a, b in pairwise(walk)))
    for account in run.accounts:
        member = account.member
        seen[part_of(member)] += account.effort > 0 or member.is_set_up
        seen["gains of", part_of(member)] += account.gains
        seen["turns of copies"] += any(copy.is_set_up for copy in account.copies[1:])
    seen["released networks"] += len(watch.subscriptions) > len(run.contexts)
    for subscription, posting in watch.subscriptions:
        context, auditor = subscription.context, subscription.context.store.sink
        assert not auditor.wrong, (options, auditor.wrong[0])
        seen["checked explanations"] += auditor.verdicts["sound"]
        stored = sum(len(clause) > 1 for clause in auditor.clauses)
        seen["cleanings"] += context.network.clauses.n_learned < stored - 1
        if all(context.problem.flat is not stage.flat for stage in run.stages):
            continue  # a member's own variant of the model, which may have other solutions
        if objective:
            checked = check_optimal_clauses(run, watch, subscription, posting)
            seen["checked clauses of optimisation"] += checked
        elif auditor.clauses and run.best:
            check_clauses(auditor.clauses, all_solutions(context.problem.flat, posting))
            seen["checked clauses"] += len(auditor.clauses)
    if not objective:
        options = single_strategy(rng)
        counted = xsolve.solve(text, count=True, **options).statistics["found_solutions"]
        assert counted == len(all_solutions(flatten(run.instance), parse_options({}))), options
    return seen
