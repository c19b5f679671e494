"""Long groups and long tables, whose repeated work is done once, against the plain way."""

import itertools
import random

import numpy as np
import pytest
from harness import Draw, check_instance

from xsolve.flatten import flatten, repeats
from xsolve.flatten.rules import intension
from xsolve.flatten.trie import TERMINAL, reduced_trie
from xsolve.model.arguments import Arguments
from xsolve.model.constraints import Intension, IntensionGroup
from xsolve.model.domain import Domain
from xsolve.model.instance import Instance
from xsolve.model.terms import Param, Var, call
from xsolve.options import Options
from xsolve.xcsp3.reader import read_instance

A, B, C, K = map(Param, range(4))  # three variables and an integer


def is_multiple(x):
    return call("eq", call("mod", x, K), 0)


TEMPLATES = [
    call("or", is_multiple(A), call("not", is_multiple(B)), call("gt", call("abs", C), K)),
    call("imp", call("and", call("lt", call("sqr", A), K), B), is_multiple(C)),
    call("eq", A, call("mul", B, C, K)),
    call("eq", A, call("xor", call("ge", B, K), call("eq", C, 1))),
    call("eq", A, call("max", B, C, K)),
    call("ne", call("mul", A, B), call("add", A, C, K)),
]


@pytest.fixture
def short_groups(monkeypatch):
    monkeypatch.setattr(intension, "MIN_REPEATS", 1)
    monkeypatch.setattr(repeats, "MIN_CLASS", 1)


@pytest.mark.parametrize("template", TEMPLATES, ids=repr)
def test_a_group_keeps_its_solutions(template, short_groups):
    solved = 0
    for seed in range(30):
        draw = Draw(seed, False)
        domains = [Domain.of(draw.sample(range(-1, 4), draw.randint(1, 3))), Domain.between(0, 1)]
        xs = tuple(Var(i, f"x{i}", draw.choice(domains)) for i in range(6))
        rows = [(*draw.choices(xs, k=3), draw.choice([0, 1, 1, 1, 2, 2])) for _ in "abc"]
        group = IntensionGroup(template, Arguments.of(rows), [0] * 3)
        solved += check_instance(Instance(xs, constraints=(group, group)), draw, None, Options())
    assert solved > 2


@pytest.mark.parametrize(
    ("template", "values"),
    [
        (TEMPLATES[0], range(-4, 9)),
        (call("eq", A, call("mul", B, C)), (-1, 1)),
        (call("eq", A, call("mul", B, C)), (-1, 0, 1)),
    ],
)
def test_the_flat_model_is_the_same_as_member_by_member(template, values, short_groups):
    xs = tuple(Var(i, f"x{i}", Domain.of(values)) for i in range(12))
    rows = [(xs[i], xs[(i + 1) % 12], xs[(i + 5) % 12], 2 + i % 2) for i in range(12)]
    group = IntensionGroup(template, Arguments.of(rows), [0] * len(rows))
    later = Intension(call("le", call("add", call("mul", xs[1], xs[5]), *xs[6:]), 0))
    one, other = (
        flatten(Instance(xs, constraints=(*constraints, later)))
        for constraints in ([group], group.members())
    )
    assert one.domains == other.domains
    assert list(one.clauses) == list(other.clauses) and list(one.linears) == list(other.linears)
    assert list(map(repr, one.constraints)) == list(map(repr, other.constraints))


def test_a_trie_spells_the_rows_and_has_no_two_equal_nodes():
    for seed in range(50):
        rng = random.Random(seed)
        rows = sorted(rng.choices(list(itertools.product(range(-1, 2), repeat=4)), k=seed + 1))
        layers = reduced_trie(np.array(rows, np.int8), 1000)
        paths = [((), layers[0][0, 0])]
        for layer in layers:
            arcs = layer.tolist()
            paths = [((*word, a), t) for word, node in paths for s, a, t in arcs if s == node]
            nodes = [[arc[1:] for arc in arcs if arc[0] == node] for node in set(layer[:, 0])]
            assert all(nodes.count(node) == 1 for node in nodes)
        assert paths == [(row, TERMINAL) for row in sorted(set(rows))]
        assert reduced_trie(np.array(rows), sum(map(len, layers)) - 1) is None


@pytest.mark.parametrize(("most", "bytes_per_cell"), [(127, 1), (128, 2), (40_000, 4), ("*", 8)])
def test_a_long_table_is_read_into_few_bits_and_flattened_into_64(most, bytes_per_cell):
    rows = "".join(f"({a},{b})" for a in range(100) for b in range(100) if a != b)
    instance = read_instance(
        '<instance format="XCSP3" type="CSP"><variables><array id="x" size="[2]">0..200</array>'
        "</variables><constraints><extension><list>x[]</list>"
        f"<supports>{rows}(100,{most})</supports></extension></constraints></instance>"
    )
    (table,) = instance.constraints
    assert table.tuples.itemsize == bytes_per_cell
    assert table.holds([3, 4]) and not table.holds([3, 3]) and not table.holds([3, 260])
    assert flatten(instance).constraints[0].tuples.dtype == np.int64
