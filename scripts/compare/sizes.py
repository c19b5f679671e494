"""Generates one constraint at several sizes, and measures the way to a first solution.

Usage: python -m scripts.compare.sizes [--sizes N...] [--time S] [--keep FOLDER] [KIND...]

Each instance is easy but for its size. Times are wall time of the whole command, start-up included.
"""

from __future__ import annotations

import argparse
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scripts.generate.samples import array, element, group, instance, leaf, tuples, words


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


KINDS = {
    make.__name__: make
    for make in (
        cumulative,
        cumulative_variable,
        no_overlap,
        no_overlap_variable,
        boxes,
        all_different,
        elements,
        sums,
    )
}


def measure(path: Path, limit: float) -> str:
    started = time.perf_counter()
    command = [sys.executable, "-m", "xsolve", str(path), "--time", str(limit)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        facts = [line[2:].strip() for line in process.stdout if line.startswith(("s ", "d FAIL"))]
        _, _, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    return f"{seconds:6.2f} s {usage.ru_maxrss // 1024:5} MB  {', '.join(facts)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[2500, 25000])
    parser.add_argument("--time", type=float, default=30)
    parser.add_argument("--keep", type=Path, help="a folder for the instances")
    arguments = parser.parse_args()
    if unknown := set(arguments.kinds) - set(KINDS):
        parser.error(f"no such kind: {min(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        for kind in arguments.kinds or KINDS:
            for n in arguments.sizes:
                path = Path(arguments.keep or scratch, f"{kind}-{n}.xml")
                path.write_text(KINDS[kind](random.Random(0), n))
                print(f"{kind:20}{n:7}", measure(path, arguments.time), flush=True)


if __name__ == "__main__":
    main()
