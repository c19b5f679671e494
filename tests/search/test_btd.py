import random
from collections import Counter
from itertools import combinations

import pytest

import xsolve
from tests.search.support import random_tables, tables_xml
from xsolve.engine.network import Network
from xsolve.errors import UnsupportedError
from xsolve.flatten import flatten
from xsolve.options import HEURISTICS, Options, parse_options
from xsolve.posting import post
from xsolve.search.aim import Aim
from xsolve.search.btd.tree import TreeTraversal
from xsolve.search.context import Context
from xsolve.search.loop import Search
from xsolve.search.outcome import Outcome
from xsolve.search.strategy import build_brancher, build_companions
from xsolve.xcsp3.reader import read_instance


def tree_of_cliques(rng, count, size):
    """Each clique shares up to three variables with an earlier one."""
    cliques, n = [list(range(size))], size
    for _ in range(count - 1):
        shared = rng.sample(rng.choice(cliques), rng.choice([0, 1, 2, 2, 3, 3]))
        cliques.append(shared + list(range(n, n + size - len(shared))))
        n += size - len(shared)
    return n, sorted({pair for clique in cliques for pair in combinations(sorted(clique), 2)})


def test_answers_are_those_of_mac_through_goods_nogoods_restarts_and_merges():
    names = [name for name in HEURISTICS if not name.startswith("vsids")]
    seen = Counter()
    for seed in range(110):
        rng = random.Random(seed)
        n, scopes = tree_of_cliques(rng, 7, 6)
        text = tables_xml(n, 4, random_tables(rng, scopes, 4, rng.choice([4, 4, 5])))
        instance = read_instance(text)
        context = Context(post(flatten(instance), Options(), Network()), seed, False)
        options = parse_options(
            {"heur": names[seed % len(names)], "cutoff": rng.choice([1, 1, 100])}
            | {"cos": rng.random() < 0.2, "nogoods": rng.random() < 0.8}
            | {"btd": True, "decomposition": rng.choice(["minfill", "h5"])}
        )
        brancher = build_brancher(context, options)
        observers = build_companions(context, options, brancher)
        tree = TreeTraversal(brancher, options, observers, (rng.choice([2, 100]), 1))
        outcome = Search(tree, Aim(context), options).run()
        if outcome == Outcome.SOLUTION:
            assert instance.is_solution(context.values[:n].tolist()), seed
        else:
            assert outcome == Outcome.COMPLETE
            assert xsolve.solve(text, learn=True).status == "UNSATISFIABLE", seed
        seen.update([outcome])
        seen.update(goods=tree.n_goods, nogoods=tree.n_failed, merges=tree.n_merges)
        seen.update(restarts=context.restarts)
    assert len(seen) == 6
    assert min(seen.values()) > 15, seen


def test_a_chain_of_gadgets_takes_linear_time():
    # With three colours the two tips of a diamond are equal, so a ring of them has no colouring.
    diamonds = 40
    edges = [(0, 3 * diamonds)]
    for tip in range(0, 3 * diamonds, 3):
        edges += [pair for pair in combinations(range(tip, tip + 4), 2) if pair != (tip, tip + 3)]
    different = [(a, b) for a in range(3) for b in range(3) if a != b]
    text = tables_xml(3 * diamonds + 1, 3, [(edge, different) for edge in edges])
    result = xsolve.solve(text, btd=True, heur="lex", lc=0, restarts="none")
    assert result.status == "UNSATISFIABLE"
    assert result.statistics["nodes"] < 100 * diamonds


def test_a_cycle_refuted_in_one_subtree_does_not_fail_another():
    # Under r = 0, the subtree of x, y and z refutes p. Under r = 1, p holds again as search enters
    # the subtree of a and b. If that failed for s = 1, it would rule out r = 2, the only way.
    text = """<instance format="XCSP3" type="CSP"><variables>
      <var id="r">0..2</var> <var id="p">0 1</var> <var id="s">0 1</var>
      <var id="a">0..3</var> <var id="b">0..3</var>
      <var id="z">0..9</var> <var id="x">0..1000000000</var> <var id="y">0..1000000000</var>
    </variables><constraints>
      <extension><list>r p s</list><supports>(0,1,0)(1,1,1)(2,0,1)</supports></extension>
      <extension><list>r p s</list><conflicts>(0,0,0)(1,0,1)(2,1,1)</conflicts></extension>
      <allDifferent>s a b</allDifferent>
      <intension>imp(eq(p,1),lt(add(x,z),y))</intension>
      <intension>imp(eq(p,1),lt(y,add(x,z)))</intension>
    </constraints></instance>"""
    result = xsolve.solve(
        text, btd=True, decomposition="minfill", heur="lex", lc=0, restarts="none"
    )
    assert result.status == "SATISFIABLE"


def test_it_refuses_to_optimise_or_to_enumerate():
    tables = [((0, 1), [(0, 1), (1, 0)])]
    objective = "<objectives><minimize>x[0]</minimize></objectives>"
    with pytest.raises(UnsupportedError, match="btd is for satisfaction"):
        xsolve.solve(tables_xml(2, 2, tables, objective), btd=True)
    with pytest.raises(UnsupportedError, match="one solution only"):
        list(xsolve.solutions(tables_xml(2, 2, tables), btd=True))
