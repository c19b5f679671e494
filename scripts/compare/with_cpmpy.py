"""Times `xsolve explain` beside CPMpy's `mus` on CP-SAT, on ten models with no solution.

Both get the same constraints, one for one. Each figure is the processor time of one call in a
process of its own, after imports; xsolve's includes reading the XML, and CP-SAT has one worker.
A call is stopped at LIMIT, 20 s unless given, and then counts as that. Needs `pip install cpmpy`.
"""

from __future__ import annotations

import multiprocessing
import operator
import random
import resource
import sys
import time
from collections.abc import Callable
from itertools import combinations
from statistics import geometric_mean
from typing import Any

import click
import cpmpy as cp
from cpmpy.tools.explain import mus

import xsolve
from scripts.generate.samples import (
    array,
    colouring,
    element,
    golomb,
    group,
    instance,
    jobshop,
    leaf,
    pigeons,
    project,
    short_staffed,
    sudoku,
    tuples,
    words,
)
from xsolve.explain.request import Request
from xsolve.model import constraints as model
from xsolve.model.domain import Domain
from xsolve.model.terms import Expr, Var
from xsolve.options import Options
from xsolve.queries.derived import without_objective
from xsolve.xcsp3.reader import read_instance

OPERATORS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("eq", "ne", "le", "lt", "ge", "gt", "sub")},
    "add": lambda *terms: sum(terms),
    "or": lambda *tests: cp.any(tests),
    "imp": lambda a, b: a.implies(b),
}


def wrong_sudoku(rng: random.Random) -> str:
    """One more clue, which breaks no rule by itself but leaves no solution."""
    text = sudoku(rng)
    with xsolve.Solver(text) as solver:
        clues = ({f"x[{k // 81}][{k // 9 % 9}]": k % 9 + 1} for k in range(729))
        explained = ((clue, solver.explain(assume=clue)) for clue in clues)
        ((cell, digit),) = next(c for c, e in explained if len(e.constraints) > 8).items()
    return text.replace(
        "</constraints>", leaf("intension", f"eq({cell},{digit})") + "</constraints>"
    )


def clauses(rng: random.Random, n: int = 60) -> str:
    def literal(i: int) -> str:
        return f"eq(b[{i}],{rng.randrange(2)})"

    rows = [",".join(map(literal, rng.sample(range(n), 3))) for _ in range(6 * n)]
    return instance([array("b", [n], "0 1", "")], [leaf("intension", f"or({row})") for row in rows])


def tables(rng: random.Random, n: int = 20) -> str:
    pairs = [(a, b) for a in range(6) for b in range(6)]
    constraints = [
        element("extension", list=f"x[{i}] x[{j}]", supports=tuples(sorted(rng.sample(pairs, 21))))
        for i, j in rng.sample(list(combinations(range(n), 2)), 90)
    ]
    return instance([array("x", [n], "0..5", "")], constraints)


def overbooked(rng: random.Random, items: int = 16, bins: int = 4) -> str:
    """Each item goes in one bin, and the bins are a little too small."""
    sizes = [rng.randint(3, 20) for _ in range(items)]
    once = element("sum", list="%...", condition="(eq,1)")
    fits = element("sum", list="%...", coeffs=words(sizes), condition=f"(le,{sum(sizes) // 5})")
    return instance(
        [array("x", [items, bins], "0 1", "")],
        [
            group(once, [[f"x[{i}][]"] for i in range(items)]),
            group(fits, [[f"x[][{b}]"] for b in range(bins)]),
        ],
    )


MODELS: dict[str, Callable[[random.Random], str]] = {
    "roster": lambda rng: short_staffed(rng, days=28),
    "pigeons": pigeons,
    "sudoku": wrong_sudoku,
    "clauses": clauses,
    "tables": tables,
    "bins": overbooked,
    # These have an objective, and are asked for one less than their optimum.
    "colouring": colouring,
    "job shop": lambda rng: jobshop(rng, 6, 6),
    "project": project,
    "golomb": lambda rng: golomb(rng, 7),
}


def translated(c: model.Constraint, term: Callable[[Any], Any]) -> Any:
    match c:
        case model.Intension():
            return term(c.expr)
        case model.AllDifferent():
            return cp.AllDifferent(term(c.terms))
        case model.Extension():
            return cp.Table(term(c.terms), c.tuples.tolist())
        case model.Ordered():
            xs = term(c.terms)
            return cp.all(OPERATORS[c.op](xs[i] + n, xs[i + 1]) for i, n in enumerate(c.lengths))
        case model.Precedence():
            return cp.Precedence(term(c.terms), list(c.values))
        case model.Cardinality():
            counts = [cp.Count(term(c.terms), value) for value in c.values]
            spans = [(n.min, n.max) if isinstance(n, Domain) else (n, n) for n in c.occurs]
            return cp.all((a <= n) & (n <= z) for n, (a, z) in zip(counts, spans, strict=True))
        case model.NoOverlap():
            starts, lengths = term(sum(c.origins, ())), term(sum(c.lengths, ()))
            return cp.NoOverlap(starts, lengths, [*map(operator.add, starts, lengths)])
        case model.Cumulative():
            starts, lengths = term(c.origins), term(c.lengths)
            ends = [*map(operator.add, starts, lengths)]
            return cp.Cumulative(starts, lengths, ends, term(c.heights), c.condition.operand)
        case model.Sum():
            value = cp.sum(map(operator.mul, c.coeffs, term(c.terms)))
        case model.Count():
            value = cp.Count(term(c.terms), c.values[0])
        case model.Maximum():
            value = cp.max(term(c.terms))
        case _:
            raise NotImplementedError(c.kind)
    return OPERATORS[c.condition.op](value, c.condition.operand)


class OneWorker(cp.solvers.CPM_ortools):
    def solve(self, *arguments: Any, **keywords: Any) -> Any:
        return super().solve(*arguments, num_workers=1, **keywords)


def by_cpmpy(text: str, cost: list[int] | None) -> tuple[float, int]:
    read, n_given = without_objective(read_instance(text), cost)
    variables = [
        cp.boolvar() if x.domain == Domain.between(0, 1) else cp.intvar(x.domain.min, x.domain.max)
        for x in read.variables
    ]

    def term(item: Any) -> Any:
        if isinstance(item, Expr):
            return OPERATORS[item.op](*map(term, item.args))
        if isinstance(item, tuple):
            return list(map(term, item))
        return variables[item.index] if isinstance(item, Var) else item

    total = read.first_numbers[-1]
    constraints = [translated(read.origin(n).constraint, term) for n in range(total)]
    cp.SolverLookup.get = lambda name=None, model=None: OneWorker(model)
    started = time.process_time()
    clash = mus(constraints[: total - n_given], constraints[total - n_given :])
    return time.process_time() - started, len(clash)


def by_xsolve(text: str, cost: list[int] | None) -> tuple[float, int]:
    started = time.process_time()
    finding = Request(text, Options(), time.monotonic(), cost, False).answer()
    assert finding.complete and finding.numbers
    return time.process_time() - started, len(finding.numbers)


def measure(tool: Any, text: str, cost: list[int] | None, limit: int) -> tuple[float, int | None]:
    def work() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
        results.put(tool(text, cost))

    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    process = context.Process(target=work)
    process.start()
    process.join()
    if process.exitcode and process.exitcode > 0:
        sys.exit(f"{tool.__name__} failed")
    return (limit, None) if results.empty() else results.get()


@click.command(help=__doc__)
@click.argument("limit", default=20, type=click.IntRange(min=1))
def main(limit: int) -> None:
    by_cpmpy(pigeons(random.Random(1), 3), None)  # it imports CP-SAT on first use
    print("| Model | xsolve, s | its clash | CPMpy, s | its clash |\n|---|---|---|---|---|")
    ratios = []
    for name, make in MODELS.items():
        text = make(random.Random(1))
        optimum = xsolve.solve(text).cost
        cost = [optimum - 1] if isinstance(optimum, int) else None
        ours, theirs = (measure(tool, text, cost, limit) for tool in (by_xsolve, by_cpmpy))
        cells = (f"{seconds:.2f} | {size or 'stopped'}" for seconds, size in (ours, theirs))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        ratios.append(theirs[0] / ours[0])
    print(f"CPMpy takes {geometric_mean(ratios):.1f} times as long, in the geometric mean.")


if __name__ == "__main__":
    main()
