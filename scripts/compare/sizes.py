"""Generates one constraint, or one chain of definitions, at several sizes, and measures the
processor time and the memory of the whole command up to a first solution.

Each instance is easy but for its size. By default each KIND runs at 2,500 and 25,000, and on both
sides of each size at which its algorithm changes; the first size past such a change has a star.
"""

from __future__ import annotations

import math
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path

import click

from scripts.generate.samples import array, element, group, instance, leaf, queens, tuples, words
from xsolve.flat.width import MAX_INTERVAL
from xsolve.flatten.resources import MAX_ORDERED
from xsolve.flatten.rules.scheduling import MANY_RECTANGLES
from xsolve.parameters import PARAMETERS
from xsolve.posting import constraints, counting, distinct, linear, scheduling

USUAL_SIZES = (2500, 25000)


def draws(rng: random.Random, n: int, high: int) -> str:
    return words(rng.randint(1, high) for _ in range(n))


def cumulative(rng: random.Random, n: int) -> str:
    sizes = {"lengths": draws(rng, n, 20), "heights": draws(rng, n, 10)}
    resource = element("cumulative", origins="s[]", **sizes, condition="(le,30)")
    return instance([array("s", [n], f"0..{4 * n}", "starts")], [resource])


def cumulative_variable(_: random.Random, n: int) -> str:
    """A task is long or high."""
    variables = [
        array("s", [n], f"0..{10 * n}", "starts"),
        array("d", [n], "1..20", "lengths"),
        array("h", [n], "1..10", "heights"),
    ]
    rows = ((f"d[{i}]", f"h[{i}]", 2 + i % 19) for i in range(n))
    resource = element(
        "cumulative", origins="s[]", lengths="d[]", heights="h[]", condition="(le,30)"
    )
    return instance(variables, [resource, group(leaf("intension", "ge(add(%0,%1),%2)"), rows)])


def no_overlap(rng: random.Random, n: int) -> str:
    resource = element("noOverlap", origins="s[]", lengths=draws(rng, n, 20))
    return instance([array("s", [n], f"0..{25 * n}", "starts")], [resource])


def no_overlap_variable(_: random.Random, n: int) -> str:
    variables = [array("s", [n], f"0..{45 * n}", "starts"), array("d", [n], "1..20", "lengths")]
    least = group(leaf("intension", "ge(%0,%1)"), ((f"d[{i}]", 1 + i % 19) for i in range(n)))
    return instance(variables, [element("noOverlap", origins="s[]", lengths="d[]"), least])


def boxes(rng: random.Random, n: int) -> str:
    """They cover about two thirds of a square."""
    side = math.isqrt(45 * n)
    variables = [array(name, [n], f"0..{side}", "corners") for name in "xy"]
    origins = tuples((f"x[{i}]", f"y[{i}]") for i in range(n))
    lengths = tuples((rng.randint(1, 10), rng.randint(1, 10)) for _ in range(n))
    return instance(variables, [element("noOverlap", origins=origins, lengths=lengths)])


def all_different(_: random.Random, n: int) -> str:
    return instance([array("x", [n], f"0..{n - 1}", "places")], [leaf("allDifferent", "x[]")])


def all_different_except(_: random.Random, n: int) -> str:
    distinct = element("allDifferent", list="x[]", **{"except": n - 1})
    return instance([array("x", [n], f"0..{n - 1}", "places")], [distinct])


def circuit(_: random.Random, n: int) -> str:
    return instance([array("x", [n], f"0..{n - 1}", "successors")], [leaf("circuit", "x[]")])


def cardinality(_: random.Random, n: int) -> str:
    """Each of ten values is taken about equally often."""
    occurs = words([f"{n // 11}..{n // 9}"] * 10)
    counts = element("cardinality", list="x[]", values=words(range(10)), occurs=occurs)
    return instance([array("x", [n], "0..9", "colours")], [counts])


def disequalities(_: random.Random, n: int) -> str:
    """A bipartite graph with n edges, five at each vertex."""
    edges = ((f"x[{i % (n // 5)}]", f"y[{i // 5}]") for i in range(n))
    variables = [array(name, [n // 5 + 1], "0..9", "colours") for name in "xy"]
    return instance(variables, [group(leaf("intension", "ne(%0,%1)"), edges)])


def elements(_: random.Random, n: int) -> str:
    """Twenty entries of one list, in increasing order."""
    variables = [
        array("x", [n], "0..99", "list"),
        array("i", [20], f"0..{n - 1}", "indexes"),
        array("v", [20], "0..99", "entries"),
    ]
    template = element("element", list="x[]", index="%0", value="%1")
    chosen = group(template, ((f"i[{k}]", f"v[{k}]") for k in range(20)))
    return instance(variables, [chosen, element("ordered", list="v[]", operator="lt")])


def sums(rng: random.Random, n: int) -> str:
    rows = [
        element("sum", list="x[]", coeffs=draws(rng, n, 100), condition=f"({op},{total * n})")
        for op, total in [("le", 300), ("ge", 100), ("le", 280)]
    ]
    exact = element("sum", list="x[]", condition=f"(eq,{4 * n})")
    return instance([array("x", [n], "0..9", "terms")], [*rows, exact])


def chain(n: int, domain: str, definition: str, *more: str, goal: str = "maximize") -> str:
    """The definition gives %0 = s[i+1] from %1 = s[i] and %2 = x[i]. The goal is on s[n]."""
    variables = [array("x", [n], "0..9", "terms"), array("s", [n + 1], domain, "results")]
    rows = ((f"s[{i + 1}]", f"s[{i}]", f"x[{i}]") for i in range(n))
    links = [leaf("intension", "eq(s[0],0)"), group(leaf("intension", definition), rows)]
    return instance(variables, [*links, *more], leaf(goal, f"s[{n}]"))


def running_totals(_: random.Random, n: int) -> str:
    return chain(n, f"0..{9 * n}", "eq(%0,add(%1,%2))")


def running_totals_read(_: random.Random, n: int) -> str:
    """Another constraint reads every total, so presolve can remove none."""
    budget = element("sum", list="s[]", condition=f"(le,{4 * n * n})")
    return chain(n, f"0..{9 * n}", "eq(%0,add(%1,%2))", budget)


def stock(_: random.Random, n: int) -> str:
    """Running totals that must stay within a capacity."""
    return chain(n, "0..100", "eq(add(%0,4),add(%1,%2))")


def running_maximum(_: random.Random, n: int) -> str:
    return chain(n, "0..9", "eq(%0,max(%1,%2))")


def running_remainder(_: random.Random, n: int) -> str:
    return chain(n, "0..10", "eq(%0,mod(add(mul(%1,3),%2),11))")


def precedences(_: random.Random, n: int) -> str:
    return chain(n, f"0..{20 * n}", "gt(%0,add(%1,%2))", goal="minimize")


def last_to_fit(n_words: int) -> int:
    """The largest n for which n bitsets of n values fit in so many words."""
    return next(n for n in count() if (n + 1) * math.ceil((n + 1) / 64) > n_words)


EAGER_DISTINCT = PARAMETERS.max_eager_distinct
DISTINCT = [last_to_fit(distinct.MATCHING_WORDS), EAGER_DISTINCT, MAX_INTERVAL]
RESOURCE = [MAX_ORDERED, scheduling.MAX_EAGER]
#: Each with the last sizes before its algorithm changes.
THRESHOLDS: dict[Callable[[random.Random, int], str], list[int]] = {
    cumulative: [*RESOURCE, (MAX_INTERVAL - 1) // 4],
    cumulative_variable: RESOURCE,
    no_overlap: [*RESOURCE, (MAX_INTERVAL - 1) // 25],
    no_overlap_variable: RESOURCE,
    boxes: [MAX_ORDERED, MANY_RECTANGLES, scheduling.MAX_EAGER],
    all_different: DISTINCT,
    all_different_except: [last_to_fit(distinct.MATCHING_WORDS)],
    queens: [EAGER_DISTINCT],
    circuit: [constraints.MAX_CONNECTED, EAGER_DISTINCT],
    cardinality: [counting.MATCHING_WORDS],
    disequalities: [linear.MAX_SEPARATE],
    elements: [MAX_INTERVAL],
    sums: [],
    running_totals: [PARAMETERS.shortest_chain, (MAX_INTERVAL - 1) // 9],
    running_totals_read: [],
    stock: [],
    running_maximum: [],
    running_remainder: [],
    precedences: [(MAX_INTERVAL - 1) // 20],
}
KINDS = {make.__name__: make for make in THRESHOLDS}


def measure(path: Path, limits: list[str]) -> str:
    command = [sys.executable, "-m", "xsolve", str(path), "--solutions", "1", *limits]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        facts = [line[2:].strip() for line in process.stdout if line.startswith(("s ", "d FAIL"))]
        _, _, usage = os.wait4(process.pid, 0)
    seconds = usage.ru_utime + usage.ru_stime
    return f"{seconds:6.2f} s {usage.ru_maxrss // 1024:5} MB  {', '.join(facts)}"


@click.command(help=f"{__doc__}\nKinds: {', '.join(KINDS)}.")
@click.argument("kinds", metavar="[KIND]...", nargs=-1, type=click.Choice(list(KINDS)))
@click.option("--size", "sizes", multiple=True, type=click.IntRange(20), help="Repeat it.")
@click.option("--time", default="30", show_default=True, help="Processor time of a run.")
@click.option("--memory", default="2G", show_default=True, help="Memory of a run.")
@click.option(
    "--keep",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder for the instances.",
)
def main(
    kinds: tuple[str, ...], sizes: tuple[int, ...], time: str, memory: str, keep: Path | None
) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for kind in kinds or KINDS:
            before = THRESHOLDS[KINDS[kind]]
            past = [n + 1 for n in before]
            for n in sizes or sorted({*USUAL_SIZES, *before, *past}):
                path = Path(keep or scratch, f"{kind}-{n}.xml")
                path.write_text(KINDS[kind](random.Random(0), n))
                outcome = measure(path, ["--cpu-time", time, "--memory", memory])
                print(f"{kind:22}{n:7}{'*' if n in past else ' '}", outcome, flush=True)


if __name__ == "__main__":
    main()
