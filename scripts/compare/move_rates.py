"""The moves per second of local search, beside a loop in C that was written for one problem.

Both anneal the same random instance for the same processor time. The loops are in `move_rates.c`,
and need a C compiler.
"""

from __future__ import annotations

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from itertools import combinations, permutations, product
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from xsolve.flatten import flatten
from xsolve.local.search import LocalSearch
from xsolve.presolve import presolve
from xsolve.xcsp3.reader import read_instance


class Problem(NamedTuple):
    text: str
    temperature: float
    #: Of the loop, after the number of moves and the temperature.
    arguments: list[Any]


def _words(items: Iterable[object]) -> str:
    return " ".join(map(str, items))


def _instance(variables: str, constraints: str, objective: str) -> str:
    return (
        f'<instance format="XCSP3" type="COP"><variables>{variables}</variables>'
        f"<constraints>{constraints}</constraints>"
        f'<objectives><minimize type="sum">{objective}</minimize></objectives></instance>'
    )


def _symmetric(n: int, most: int, seed: int) -> Any:
    upper = np.triu(np.random.default_rng(seed).integers(1, most + 1, (n, n), np.int32), 1)
    return upper + upper.T


def assignment(n: int = 50) -> Problem:
    flow, distance, pairs = _symmetric(n, 99, 0), _symmetric(n, 99, 1), [*combinations(range(n), 2)]
    rows = "".join(f"({a},{b},{distance[a, b]})" for a, b in permutations(range(n), 2))
    members = "".join(f"<args>x[{i}] x[{j}] d[{k}]</args>" for k, (i, j) in enumerate(pairs))
    text = _instance(
        f'<array id="x" size="[{n}]">0..{n - 1}</array>'
        f'<array id="d" size="[{len(pairs)}]">0..99</array>',
        "<allDifferent>x[]</allDifferent><group><extension><list>%0 %1 %2</list>"
        f"<supports>{rows}</supports></extension>{members}</group>",
        f"<list>d[]</list><coeffs>{_words(flow[pair] for pair in pairs)}</coeffs>",
    )
    return Problem(text, 2000, [n, flow.ctypes, distance.ctypes])


def autocorrelation(n: int = 150) -> Problem:
    lags = {k: [f"y[{k}][{i}]" for i in range(n - k)] for k in range(1, n)}
    members = "".join(
        f"<args>{y} x[{i}] x[{i + k}]</args>" for k in lags for i, y in enumerate(lags[k])
    )
    text = _instance(
        f'<array id="x" size="[{n}]">-1 1</array><array id="y" size="[{n}][{n}]">-1 1</array>'
        f'<array id="c" size="[{n}]">{-n}..{n}</array>',
        f"<group><intension>eq(%0,mul(%1,%2))</intension>{members}</group>"
        + "".join(f"<intension>eq(c[{k}],add({','.join(lags[k])}))</intension>" for k in lags),
        _words(f"mul(c[{k}],c[{k}])" for k in lags),
    )
    return Problem(text, 0.7 * n, [n])


def blocks(n: int = 30, count: int = 8) -> Problem:
    arcs = (_symmetric(n, 7, 2) == 1).astype(np.int32)
    text = _instance(
        f'<array id="x" size="[{count}][{count}]">0 1</array>'
        f'<array id="y" size="[{n}]">0..{count - 1}</array>',
        "",
        _words(
            f"and(eq(y[{i}],{a}),eq(y[{j}],{b}),ne(x[{a}][{b}],{arcs[i, j]}))"
            for (i, j), a, b in product(permutations(range(n), 2), range(count), range(count))
        ),
    )
    return Problem(text, 0.5, [n, count, arcs.ctypes])


PROBLEMS: list[Callable[[], Problem]] = [assignment, autocorrelation, blocks]


def _general(text: str, seconds: float) -> tuple[float, int]:
    """The moves per second, and the best cost."""
    flat = presolve(flatten(read_instance(text))).model
    search, started = LocalSearch(flat, 0), time.process_time()
    while (elapsed := time.process_time() - started) < seconds:
        search.advance()
    assert flat.objective
    cost = flat.objective.scale * search.upper + flat.objective.offset
    return search.walk.n_moves / elapsed, cost


def _special(loop: Any, problem: Problem, seconds: float) -> tuple[float, int]:
    loop.restype = ctypes.c_long
    batch, costs, started = 200_000, [], time.process_time()
    arguments = ctypes.c_long(batch), ctypes.c_double(problem.temperature), *problem.arguments
    while (elapsed := time.process_time() - started) < seconds:
        costs.append(loop(*arguments))
    return batch * len(costs) / elapsed, min(costs)


@click.command(help=__doc__)
@click.option("--seconds", type=click.FloatRange(0.1), default=2.0, help="For each of the two.")
def main(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".c"), f"{folder}/loops.so"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        loops = ctypes.CDLL(built)
    click.echo(f"{'':16}{'moves/s':>12}{'cost':>10}{'loop':>12}{'cost':>10}{'ratio':>7}")
    for make in PROBLEMS:
        problem = make()
        rate, cost = _general(problem.text, seconds)
        own_rate, own_cost = _special(loops[make.__name__], problem, seconds)
        figures = f"{rate:12,.0f}{cost:10}{own_rate:12,.0f}{own_cost:10}{own_rate / rate:7.1f}"
        click.echo(f"{make.__name__:16}{figures}")


if __name__ == "__main__":
    main()
