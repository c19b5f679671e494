"""Rows, cuts, filtering and explanations of the relaxation, against every solution."""

import random
from collections import Counter
from functools import partial
from itertools import chain, combinations, islice, product

import highspy
import numpy as np
import pytest
from harness import check_explanations, random_dive, random_fact

from tests.fuzz.generator import random_instance
from tests.fuzz.linear import linear_instance
from xsolve.engine import stepper
from xsolve.engine.network import Network
from xsolve.flat.atoms import FAIL, UNBOUNDED, at_most, unpack, value_of
from xsolve.flatten import flatten
from xsolve.options import Options
from xsolve.posting import post
from xsolve.relaxation.builder import Step
from xsolve.relaxation.columns import HIDDEN, VALUE, value
from xsolve.relaxation.cuts.knapsacks import Cliques, Covers
from xsolve.relaxation.model import relax
from xsolve.relaxation.propagator import LinearRelaxation
from xsolve.relaxation.rules import RULES
from xsolve.search.relaxed.root import prepare_cuts
from xsolve.simplex.dual import OPTIMAL
from xsolve.xcsp3.reader import read_instance

MAX_SOLUTIONS = 600


def tour(seed):
    """A circuit whose cheap arcs form two clusters. Some nodes may be skipped."""
    rng, n = random.Random(seed), 5 + seed % 2
    lookups = ""
    for i in range(n):
        costs = [rng.randint(1, 3) + 9 * ((i < 3) != (j < 3)) for j in range(n)]
        costs[i] = rng.choice([2, 30, 30])
        lookups += f"<element><list>{' '.join(map(str, costs))}</list><index>x[{i}]</index>"
        lookups += f"<value>c[{i}]</value></element>"
    banned = "".join(f"<intension>ne(x[{i}],{rng.randrange(n)})</intension>" for i in range(n))
    return f"""<instance format="XCSP3" type="COP"><variables>
        <array id="x" size="[{n}]">0..{n - 1}</array><array id="c" size="[{n}]">0..30</array>
        </variables><constraints><circuit>x[]</circuit>{lookups}{banned}</constraints>
        <objectives><minimize type="sum">c[]</minimize></objectives></instance>"""


def packing(seed):
    sizes = " ".join(map(str, random.Random(seed).choices(range(1, 6), k=4)))
    return f"""<instance format="XCSP3" type="CSP"><variables><array id="x" size="[4]">0..2</array>
        <array id="load" size="[3]">0..7</array></variables><constraints><binPacking>
        <list>x[]</list><sizes>{sizes}</sizes><loads>load[]</loads></binPacking></constraints>
        </instance>"""


def knapsacks(seed):
    """Three tight rows, which say more together than each does alone."""
    rng, n = random.Random(seed), 9 - 4 * (seed % 2)
    rows = [rng.choices(range(5, 30), k=n) for _ in range(3)]
    profits = [sum(column) + rng.randrange(9) for column in zip(*rows, strict=True)]
    sums = "".join(
        f"<sum><list>x[]</list><coeffs>{' '.join(map(str, row))}</coeffs>"
        f"<condition>(le,{sum(row) * (2 + 3 * (seed % 2)) // 4})</condition></sum>"
        for row in rows
    )
    return f"""<instance format="XCSP3" type="COP"><variables>
        <array id="x" size="[{n}]">0..{1 + 2 * (seed % 2)}</array></variables>
        <constraints>{sums}</constraints><objectives><maximize type="sum"><list>x[]</list>
        <coeffs>{" ".join(map(str, profits))}</coeffs></maximize></objectives></instance>"""


def optimisation(variables, constraints, objective):
    return f"""<instance format="XCSP3" type="COP"><variables>{variables}</variables>
        <constraints>{"".join(constraints)}</constraints><objectives>{objective}</objectives>
        </instance>"""


def intension(expression):
    return f"<intension>{expression}</intension>"


def weighted(terms, weights, condition):
    return (
        f"<sum><list>{terms}</list><coeffs>{' '.join(map(str, weights))}</coeffs>"
        f"<condition>({condition})</condition></sum>"
    )


def conflicts(seed):
    """Booleans that exclude or imply each other in pairs, and a knapsack."""
    rng, n = random.Random(seed), 10
    forms = ["le(add(x[{}],x[{}]),1)"] * 6 + ["le(x[{}],x[{}])", "or(x[{}],x[{}])"] * (seed % 2)
    pairs = rng.sample(list(combinations(range(n), 2)), 6 + seed % 20)
    weights = [rng.randint(1, 9) * rng.choice([1, 1, 1, -1]) for _ in range(n)]
    return optimisation(
        f'<array id="x" size="[{n}]">0 1</array>',
        [
            *(intension(rng.choice(forms).format(*pair)) for pair in pairs),
            weighted("x[]", weights, "le,9"),
        ],
        '<maximize type="sum">x[]</maximize>',
    )


def bins(seed, sizes=None, count=3):
    """Each bin has a Boolean that says it is used, in its row or by implications."""
    sizes = sizes or random.Random(seed).choices([2, 4, 6, 7], k=4)
    constraints = [weighted(f"x[{i}][]", [1] * count, "eq,1") for i in range(len(sizes))]
    for k in range(count):
        if seed % 2:
            constraints.append(weighted(f"x[][{k}] u[{k}]", [*sizes, -10], "le,0"))
        else:
            constraints.append(weighted(f"x[][{k}]", sizes, "le,10"))
            constraints += [intension(f"le(x[{i}][{k}],u[{k}])") for i in range(len(sizes))]
    return optimisation(
        f'<array id="x" size="[{len(sizes)}][{count}]">0 1</array>'
        f'<array id="u" size="[{count}]">0 1</array>',
        constraints,
        '<minimize type="sum">u[]</minimize>',
    )


def squares(seed):
    rng = random.Random(seed)
    low = rng.choice([-20_000, 0, 10**6])
    return optimisation(
        f'<array id="x" size="[2]">{low}..{low + 40_000}</array>',
        [
            weighted("x[]", [1, 1], f"eq,{2 * low + 40_000 + rng.randrange(9)}"),
            weighted("x[]", [1, -1], "in,-30..40"),
        ],
        '<minimize type="sum">mul(x[0],x[0]) mul(x[1],x[1])</minimize>',
    )


def means(meaning, values):
    if not isinstance(meaning, Step):
        return all(atom.holds(values) for atom in meaning)
    c, position, arc = meaning
    paths = {c.start: []}
    for x in c.scope:
        steps = [
            (s, v, t) for s, v, t in c.arcs.tolist() if s in paths and v == value_of(x, values)
        ]
        paths = {t: [*paths[s], (s, v, t)] for s, v, t in steps}
    return paths[min(c.finals & paths.keys())][position] == arc


def shifts(seed):
    """A word that a random automaton accepts, perhaps along several paths."""
    rng = random.Random(seed)
    arcs = "".join(f"(q{rng.randrange(3)},{rng.randrange(3)},q{k % 3})" for k in range(7))
    regular = f"<regular><list>x[]</list><transitions>(q0,0,q1){arcs}</transitions>"
    return optimisation(
        '<array id="x" size="[5]">0..2</array>',
        [regular, "<start>q0</start><final>q1 q2</final></regular>"],
        '<minimize type="sum"><list>x[]</list><coeffs>3 -2 1 -4 2</coeffs></minimize>',
    )


class Case:
    """A network with its solutions, in which the objective's view is at its best."""

    def __init__(self, text, extend=lambda flat: flat):
        self.instance = read_instance(text)
        self.flat = extend(flatten(self.instance))
        self.network = Network()
        self.goal = post(self.flat, Options(), self.network).goal
        self.solutions = (
            [] if self.network.failed else list(islice(self.enumerate(), MAX_SOLUTIONS + 1))
        )
        while self.network.store.level:
            stepper.undo(self.network)
        self.relaxation = relax(self.flat)

    def enumerate(self):
        store, n = self.network.store, len(self.flat.domains)
        x = next((x for x in range(0, 2 * n, 2) if store.count(x) > 1), None)
        if x is None:
            yield self.completion()
            return
        fact = at_most(x, sum(store.bounds(x)) // 2)
        for branch in (fact, ~fact):
            if stepper.decide(self.network, [branch]):
                yield from self.enumerate()
            stepper.undo(self.network)

    def completion(self):
        store = self.network.store
        return tuple(store.bounds(x)[0] for x in range(0, 2 * store.n_vars, 2))

    def points(self):
        columns, meanings = unpack(self.relaxation.columns), self.relaxation.meanings
        for values in self.solutions:
            point = [
                value_of(q.view, values)
                if q.op == VALUE
                else means(meanings[q.value] if q.op == HIDDEN else [q], values)
                for q in columns
            ]
            yield [*point, value_of(self.goal.view, values) if self.goal else 0]

    def post(self):
        self.lp = LinearRelaxation(
            self.network, self.relaxation, self.goal.view if self.goal else -1
        )
        self.network.post_lemma(self.lp)
        self.lp.switch(True)

    def check_rows(self):
        rows = self.lp.program.listing()
        for point in self.points():
            for terms, low, high in rows:
                total = sum(a * point[j] for j, a in terms.items())
                assert low <= total <= high and abs(total) < UNBOUNDED, (terms, low, high, point)

    def cut(self):
        """Returns the number of cuts, each of which has been checked."""
        separators, count = prepare_cuts(self.lp), 0
        for _ in range(4):
            self.lp.switch(True)
            if not self.network.settle():
                assert not self.solutions
                break
            if self.lp.status == OPTIMAL:
                self.lp.drop_slack_cuts()
                count += self.lp.cut(separators)
            self.check_rows()
        return count

    def dive(self, rng):
        for dive in range(4 if self.network.settle() else 0):
            self.network.store.set_learning(dive > 0)
            random_dive(self.instance, self.network, self.solutions, rng, None)

    def check_by_highs(self, failed):
        """Sharper than brute force, which the gap to the integers lets pass: a reason and the
        opposite of its consequence leave the rows no real solution."""
        columns = [*unpack(self.relaxation.columns), value(self.goal.view)]
        for consequence, reason in stepper.explanations(self.network, failed):
            facts = reason if consequence.op == FAIL else [*reason, ~consequence]
            ranges = [self.range_under(column.view, facts) for column in columns]
            if all(ranges):
                highs = highspy.Highs()
                highs.setOptionValue("output_flag", False)
                highs.setOptionValue("threads", 1)
                for values in ranges:
                    highs.addVar(values[0], values[-1])
                for terms, low, high in self.lp.program.listing():
                    highs.addRow(low, high, len(terms), list(terms), list(terms.values()))
                highs.run()
                assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible, facts

    def range_under(self, x, facts):
        own = [f for f in [*stepper.root_facts(self.network, x), *facts] if f.view >> 1 == x >> 1]
        span = range(own[0].value, 1 - own[1].value)
        return [v for v in span if all(f.holds({x >> 1: v}) for f in own)]

    def descend(self, rng, sharp=False):
        """Dives under limits near the optimum, where the relaxation fails and fixes most."""
        network, store, goal = self.network, self.network.store, self.goal.view
        costs = sorted(value_of(goal, values) for values in self.solutions)
        check = (
            self.check_by_highs if sharp else partial(check_explanations, network, self.solutions)
        )
        assert network.settle()
        store.set_learning(True)
        for limit in [costs[0] - 1, costs[0], costs[2 % len(costs)]] * 4:
            facts = [at_most(goal, limit)]
            while consistent := stepper.decide(network, facts):
                check(False)
                free = [x for x in range(0, 2 * len(self.flat.domains), 2) if store.count(x) > 1]
                if not free:
                    break
                facts += [random_fact(store, x, rng) for x in rng.sample(free, min(len(free), 2))]
            if not consistent:
                check(True)
                assert not any(all(f.holds(s) for f in facts) for s in self.solutions)
            while store.level:
                stepper.undo(network)


def cases(generator, count):
    for seed in range(count):
        case = Case(generator(seed))
        if len(case.solutions) <= MAX_SOLUTIONS and not case.network.failed:
            case.post()
            yield case


def test_every_solution_satisfies_the_rows_of_every_rule():
    kinds = Counter()
    for case in chain(cases(random_instance, 300), cases(packing, 3)):
        case.check_rows()
        kinds.update(type(c) for c in case.flat.constraints if case.solutions)
    assert set(RULES) <= set(kinds)


@pytest.mark.parametrize(("generator", "count"), [(linear_instance, 100), (random_instance, 100)])
def test_cuts_filtering_and_explanations_keep_every_solution(generator, count):
    cuts = 0
    for case in cases(generator, count):
        cuts += case.cut()
        case.dive(random.Random(0))
    assert cuts > 20


@pytest.mark.parametrize("kind", [Cliques, Covers])
def test_cuts_on_booleans_keep_every_solution(kind):
    cuts = 0
    for case in cases(conflicts, 60):
        separator = kind(case.lp.program)
        while case.network.settle() and (count := case.lp.cut([separator])):
            cuts += count
            case.lp.switch(True)
        case.check_rows()
    assert cuts > 20


def test_merged_cliques_keep_every_solution_and_every_conflict():
    merged = 0
    for case in cases(conflicts, 40):
        before = case.lp.program.listing()
        prepare_cuts(case.lp)
        case.check_rows()
        after = case.lp.program.listing()
        merged += len(after) < len(before)
        points = np.array(list(product([0, 1], repeat=case.lp.program.n - 1)))
        assert (satisfied(before[1:], points) == satisfied(after[1:], points)).all()
    assert merged > 10


def satisfied(rows, points):
    totals = [points[:, list(terms)] @ list(terms.values()) for terms, _, _ in rows]
    return np.all(
        [(low <= t) & (t <= high) for t, (_, low, high) in zip(totals, rows, strict=True)], 0
    )


def test_the_rows_of_bins_keep_every_packing():
    for case in cases(bins, 24):
        case.check_rows()


def test_the_objective_switches_no_bin():
    implications = [intension(f"le(x[{i}],u)") for i in (1, 2)]
    case = Case(
        optimisation(
            '<array id="x" size="[3]">0 1</array><var id="u">0 1</var>',
            [weighted("x[]", [2, 3, 4], "le,6"), *implications],
            '<minimize type="sum"><list>x[0] u</list><coeffs>1 -1</coeffs></minimize>',
        )
    )
    case.post()
    case.check_rows()


@pytest.mark.parametrize("seed", [0, 1])
def test_bins_are_bounded_as_by_their_patterns(seed):
    """The sizes add up to 34, but only two of size 4 can share a bin."""
    case = Case(bins(seed, [7, 7, 8, 4, 4, 4], 5))
    case.post()
    case.check_rows()
    assert case.network.settle()
    assert case.goal.objective.penalty(case.network.store.bounds(case.goal.view)[0]) == 5


def test_the_flow_of_an_automaton_bounds_its_words_exactly():
    for case in cases(shifts, 20):
        case.check_rows()
        assert case.network.settle()
        least = min(value_of(case.goal.view, values) for values in case.solutions)
        assert case.network.store.bounds(case.goal.view)[0] == least


def test_squares_are_bounded_as_evenly_as_integers_allow():
    for case in cases(squares, 8):
        assert case.relaxation.squares.size and case.network.settle()
        case.check_rows()
        least = min(value_of(case.goal.view, values) for values in case.solutions)
        assert least - 1e-8 * least - 1 < case.network.store.bounds(case.goal.view)[0] <= least


def test_explanations_hold_of_the_linear_program():
    conflicts = 0
    for case in cases(knapsacks, 10):
        case.descend(random.Random(0), sharp=True)
        conflicts += case.lp.conflicts
    assert conflicts > 15


def test_subtour_cuts_keep_every_circuit():
    cuts = 0
    for case in cases(tour, 10):
        rows = case.lp.program.n_rows
        assert case.network.settle()
        cuts += case.lp.program.n_rows - rows
        case.dive(random.Random(0))
        case.check_rows()
    assert cuts >= 5


@pytest.mark.parametrize("noise", [1e-6, 0.3, 50, 1e30, np.inf, np.nan])
def test_corrupted_multipliers_lose_no_solution(noise):
    for case in chain(cases(knapsacks, 4), cases(lambda seed: linear_instance(4 * seed + 3), 12)):
        case.lp.noise = noise
        if case.goal and case.solutions:
            case.descend(random.Random(0))
        case.dive(random.Random(0))
        assert case.lp.runs and (case.network.settle() or not case.solutions)


def test_the_bound_of_a_knapsack_is_the_fractional_one_rounded():
    case = Case("""<instance format="XCSP3" type="COP">
        <variables><array id="x" size="[4]">0 1</array></variables>
        <constraints><sum><list>x[]</list><coeffs>5 7 4 3</coeffs>
        <condition>(le,14)</condition></sum></constraints><objectives>
        <maximize type="sum"><list>x[]</list><coeffs>8 11 7 4</coeffs></maximize>
        </objectives></instance>""")
    case.post()
    assert case.network.settle()
    assert case.lp.bound() == pytest.approx(-(7 + 8 + 11 * 5 / 7), abs=1e-3)
    assert case.network.store.bounds(case.goal.view)[0] == -22
