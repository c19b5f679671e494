"""Solution densities against enumeration, and the search that follows them."""

import random
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest

import xsolve
from tests.search.support import random_tables, table_solutions, tables_xml
from xsolve.engine.network import Network
from xsolve.engine.stepper import decide, undo
from xsolve.flat.atoms import differs
from xsolve.flat.constraints import AllDifferent, Automaton, Cardinality, Table
from xsolve.flat.rows import Comparison, Linear
from xsolve.model.constraints import STAR
from xsolve.model.domain import Domain
from xsolve.search.heuristics.densities.alldifferent import AllDifferentCounter
from xsolve.search.heuristics.densities.automata import AutomatonCounter
from xsolve.search.heuristics.densities.cardinality import CardinalityCounter
from xsolve.search.heuristics.densities.sums import SumCounter
from xsolve.search.heuristics.densities.tables import TableCounter

VALUES = range(-2, 4)


def variables(domains):
    network = Network()
    return network, tuple(network.store.new_variable(Domain.of(values)) for values in domains)


def errors(counter, store, xs, holds):
    """Of the density of each value of each free variable."""
    domains = [store.values(x) for x in xs]
    solutions = [values for values in product(*domains) if holds(values)]
    found = counter.densities()
    return [
        abs(found[slot][v] - counts[v] / len(solutions))
        for slot, counts in enumerate(map(Counter, zip(*solutions, strict=True)))
        for v in domains[slot]
        if len(domains[slot]) > 1
    ]


def table(rng, store, xs):
    rows = rng.sample(list(product(VALUES, repeat=len(xs))), 6 ** len(xs) // 3)
    if rng.random() < 0.5:  # starred rows that differ in their first cell do not overlap
        rows = [(v, *(rng.choice([STAR, STAR, *VALUES]) for _ in xs[1:])) for v in VALUES]
    positive, listed = rng.random() < 0.5, set(rows)

    def holds(values):
        return positive != listed.isdisjoint(product(*((v, STAR) for v in values)))

    return TableCounter(store, Table(xs, np.array(rows, np.int64), positive)), holds


def automaton(rng, store, xs):
    moves = {(q, v): rng.randrange(4) for q in range(4) for v in VALUES if rng.random() < 0.8}
    start, finals = rng.randrange(4), frozenset(rng.sample(range(5), 2))
    arcs = np.array([(*move, target) for move, target in moves.items()], np.int64)

    def holds(values):
        state = start
        for v in values:
            state = moves.get((state, v))
        return state in finals

    return AutomatonCounter(store, Automaton(xs, arcs, start, finals)), holds


def linear(rng, store, xs):
    terms = {x: rng.choice([-7, -2, -1, 1, 1, 3]) for x in xs}
    op, constant = rng.choice([Comparison.EQ, Comparison.LE]), rng.randint(-4, 4)

    def holds(values):
        total = np.dot(values, list(terms.values()))
        return total == constant or (op == Comparison.LE and total < constant)

    return SumCounter(store, Linear(terms, op, constant)), holds


@pytest.mark.parametrize("kind", [table, automaton, linear])
def test_exact_densities_down_a_branch_and_back(kind):
    found = []
    for seed in range(60):
        rng = random.Random(seed)
        network, xs = variables(
            rng.sample(VALUES, rng.randint(1, 5)) for _ in range(rng.randint(1, 4))
        )
        store = network.store
        counter, holds = kind(rng, store, xs)
        for _ in range(5):
            found += errors(counter, store, xs, holds)
            x = rng.choice(xs)
            if store.count(x) > 1:
                assert decide(network, [differs(x, rng.choice(store.values(x)))])
            elif store.level:
                undo(network)
    assert len(found) > 500
    assert max(found) < 1e-9


@pytest.mark.parametrize("op", [Comparison.EQ, Comparison.LE])
def test_a_large_sum_is_estimated(op):
    # The large coefficient rules out the exact count, and keeps the solutions.
    network, xs = variables([range(7)] * 5)
    counter = SumCounter(network.store, Linear(dict.fromkeys(xs, 1000), op, 12_000))
    holds = (lambda values: sum(values) == 12) if op == Comparison.EQ else (lambda v: sum(v) <= 12)
    assert 1e-6 < max(errors(counter, network.store, xs, holds)) < 0.02


def test_alldifferent_follows_the_bregman_minc_bound():
    network, xs = variables([[0, 1], [10, 11, 12], [0, 2, 3, 9], [3]])
    counter = AllDifferentCounter(network.store, AllDifferent(xs, (0, -10, 0, 0), frozenset([2])))
    two, three, four = 1 / 2**0.5, 2**0.5 / 6 ** (1 / 3), 6 ** (1 / 3) / 24**0.25
    expected = [
        {0: four, 1: 1},
        {10: two * four, 11: two, 12: 1},
        {0: two * three, 2: 1, 3: 0, 9: 1},
    ]
    for found, weights in zip(counter.densities(), expected, strict=False):
        assert found == pytest.approx({v: w / sum(weights.values()) for v, w in weights.items()})


def test_cardinality_is_exact_on_one_domain_and_close_on_others():
    def measure(domains):
        network, xs = variables([*domains, [3], [1], [2], [0]])
        counter = CardinalityCounter(network.store, Cardinality(xs[:6], (0, 1, 5, 9), xs[6:]))
        return max(
            errors(counter, network.store, xs[:6], lambda v: sorted(v) == [0, 0, 0, 1, 5, 5])
        )

    assert measure([[0], *[[0, 1, 5]] * 5]) < 1e-9
    assert measure([[0, 1], [0, 5], [1, 5], [0, 5], [0, 1, 5], [0, 1, 5]]) < 0.08


@pytest.mark.parametrize("seed", range(20))
def test_search_takes_the_densest_assignment_at_each_node(seed):
    # The tables share no variable, so no decision fails. They span several blocks of variables.
    rng = random.Random(seed)
    order = rng.sample(range(72), 72)
    tables = random_tables(rng, [order[i : i + 3] for i in range(0, 72, 3)], 4, 45)
    values = xsolve.solve(tables_xml(72, 4, tables), heur="maxsd").values["x"]
    for scope, rows in tables:
        assert tuple(values[i] for i in scope) in greedy_rows(rows)


def greedy_rows(rows):
    """Those that the densest assignments can lead to, however ties are broken."""
    counts = Counter(pair for row in rows for pair in enumerate(row))
    free = {pair: count for pair, count in counts.items() if count < len(rows)}
    densest = [pair for pair, count in free.items() if count == max(free.values())]
    reached = [greedy_rows([row for row in rows if row[slot] == v]) for slot, v in densest]
    return set().union(*reached) if free else set(rows)


def test_variables_that_nothing_counts_are_searched_too():
    tables = random_tables(random.Random(0), [(0, 1, 2)], 3, 10)
    clause = "<intension>or(eq(x[3],0),eq(x[4],1))</intension></constraints>"
    text = tables_xml(5, 3, tables).replace("</constraints>", clause)
    found = xsolve.solve(text, heur="maxsd", count=True).statistics["found_solutions"]
    assert found == 5 * len(table_solutions(3, 3, tables))


def block_designs(points, blocks, size, meetings):
    """Incidence matrices, with rows and columns in order."""
    sums = [(f"<list>x[][{j}]</list>", size) for j in range(blocks)]
    sums += [(f"<list>x[{i}][]</list>", blocks * size // points) for i in range(points)]
    pairs = combinations(range(points), 2)
    sums += [(f"<list>x[{i}][]</list><coeffs>x[{k}][]</coeffs>", meetings) for i, k in pairs]
    return (
        f'<instance format="XCSP3" type="CSP"><variables><array id="x" size="[{points}][{blocks}]">'
        "0 1</array></variables><constraints>"
        + "".join(f"<sum>{terms}<condition>(eq,{total})</condition></sum>" for terms, total in sums)
        + "<lex><matrix>x[][]</matrix><operator>le</operator></lex></constraints></instance>"
    )


def test_an_enumeration_fails_about_as_often_as_in_the_order_of_declaration():
    text = block_designs(6, 30, 3, 6)
    dense, plain = (xsolve.solve(text, heur=h, count=True).statistics for h in ("maxsd", "lex"))
    assert dense["found_solutions"] == plain["found_solutions"] > 1
    assert plain["failures"] < dense["failures"] < 3 * plain["failures"]


def test_wide_occurrences_take_no_room_when_the_root_fails_before_it_narrows_them():
    text = (
        '<instance format="XCSP3" type="CSP"><variables><array id="x" size="[4]">0..2</array>'
        f'<array id="n" size="[3]">{-(10**12)}..{10**12}</array></variables><constraints>'
        "<allDifferent>x[]</allDifferent><cardinality><list>x[]</list><values>0 1 2</values>"
        "<occurs>n[]</occurs></cardinality></constraints></instance>"
    )
    assert xsolve.solve(text, heur="maxsd").status == "UNSATISFIABLE"
