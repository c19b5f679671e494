"""Scale the domains of one small model for each kind of constraint, and time how long it takes."""

import sys
import time

import click

import xsolve

EXPONENTS = (2, 3, 4, 5, 6, 9, 12)
#: Times below this are noise, and count as this.
FLOOR = 0.03
MAX_RATIO = 10
SEARCHES = {"mix": {}, "mac": {"heur": "pick3"}, "learn": {"learn": True}}


def tag(name: str, **parts: object) -> str:
    inside = "".join(f"<{part}> {text} </{part}>" for part, text in parts.items())
    return f"<{name}>{inside}</{name}>"


def models(w: int) -> dict[str, tuple[list[str], str | None]]:
    """By kind: constraints on x, y, z in 0..w and i in 0..2, and an expression to maximise."""
    third, half = w // 3, w // 2
    xyz, falling = "x y z", ["ge(x,y)", "ge(y,z)"]
    rows = f"(0,{half})({third},{w})({half},1)"
    arcs = f"(a,0,a)(a,{half},b)(b,{third},c)(a,{w},c)"
    lists = "<lex><list> x y </list><list> y z </list><operator> lt </operator></lex>"
    return {
        "cycle": (["lt(x,y)", "lt(y,z)", "lt(z,x)"], None),
        "residues": (["eq(x,mul(2,y))", "eq(x,add(mul(2,z),1))"], None),
        "sum": ([tag("sum", list=xyz, coeffs="3 5 7", condition=f"(le,{w})")], "x"),
        "equation": ([tag("sum", list=xyz, coeffs="6 10 -1", condition="(eq,1)")], "z"),
        "disjunction": ([f"or(le(add(x,{third}),y),le(add(y,{half}),x))", "le(y,x)"], "y"),
        "abs": (["eq(y,add(abs(sub(x,z)),1))", "le(y,z)"], "y"),
        "product": (["eq(z,mul(x,y))", "gt(y,2)"], "x"),
        "square": (["eq(z,sqr(x))"], "z"),
        "div": (["eq(z,div(x,y))", "gt(y,6)"], "z"),
        "mod": (["eq(mod(x,7),3)", "eq(mod(x,5),1)"], "x"),
        "if": (["eq(z,if(eq(i,0),x,y))", f"lt(x,{third})", f"lt(y,{half})"], "z"),
        "extension": ([tag("extension", list="x y", supports=rows)], "add(x,y)"),
        "conflicts": (
            [tag("extension", list="x y", conflicts=f"({w},{w})({w},0)"), "le(y,x)"],
            "y",
        ),
        "regular": ([tag("regular", list=xyz, transitions=arcs, start="a", final="c")], "y"),
        "allDifferent": ([tag("allDifferent", list=xyz), *falling], "z"),
        "allEqual": ([tag("allEqual", list=xyz), "lt(x,z)"], None),
        "ordered": ([tag("ordered", list=xyz, operator="lt"), "le(z,x)"], None),
        "lex": ([lists, *falling], None),
        "precedence": ([tag("precedence", list=xyz, values=f"{half} {w}")], "x"),
        "count": ([tag("count", list=xyz, values=half, condition="(eq,2)"), *falling], "z"),
        "nValues": ([tag("nValues", list=xyz, condition="(le,2)"), "lt(x,y)"], "sub(y,x)"),
        "cardinality": ([tag("cardinality", list=xyz, values=f"1 {half}", occurs="1 1")], "x"),
        "maximum": ([tag("maximum", list="x y", condition="(eq,z)"), "lt(x,z)", "lt(y,z)"], None),
        "minimum": ([tag("minimum", list="x y", condition="(eq,z)"), f"le(add(x,y),{w})"], "z"),
        "element": (
            [tag("element", list="x y x", index="i", value="z"), "lt(x,z)", "gt(y,z)"],
            None,
        ),
        "noOverlap": ([tag("noOverlap", origins=xyz, lengths="5 7 9"), *falling], "z"),
        "long tasks": ([tag("noOverlap", origins=xyz, lengths=f"{third} " * 3)], "min(x,y,z)"),
        "boxes": ([tag("noOverlap", origins="(x,y)(z,z)", lengths="(5,5)(5,5)")], "min(x,y,z)"),
        "cumulative": (
            [
                tag(
                    "cumulative",
                    origins=xyz,
                    lengths=f"{third} " * 3,
                    heights="1 1 1",
                    condition="(le,2)",
                )
            ],
            "min(x,y,z)",
        ),
        "binPacking": (
            [tag("binPacking", list="i i", sizes=f"{third} {half}", loads=xyz), "le(x,y)"],
            "x",
        ),
        "knapsack": (
            [
                "<knapsack><list> x y </list><weights> 2 3 </weights>"
                f"<condition> (le,{w}) </condition>"
                "<profits> 3 4 </profits><condition> (ge,z) </condition></knapsack>"
            ],
            "z",
        ),
    }


def instance(width: int, constraints: list[str], goal: str | None) -> str:
    variables = "".join(f'<var id="{name}"> 0..{width} </var>' for name in "xyz")
    posted = "".join(c if c[0] == "<" else f"<intension> {c} </intension>" for c in constraints)
    objective = f"<objectives><maximize> {goal} </maximize></objectives>" if goal else ""
    return (
        f'<instance format="XCSP3" type="{"COP" if goal else "CSP"}">'
        f'<variables>{variables}<var id="i"> 0..2 </var></variables>'
        f"<constraints>{posted}</constraints>{objective}</instance>"
    )


def time_to_close(kind: str, width: int, limit: float, search: str) -> float | None:
    start = time.process_time()
    result = xsolve.solve(instance(width, *models(width)[kind]), time=limit, **SEARCHES[search])
    return time.process_time() - start if result.complete else None


@click.command(context_settings={"show_default": True})
@click.argument("kinds", nargs=-1, type=click.Choice(list(models(0))))
@click.option("--search", default="mix", type=click.Choice(list(SEARCHES)))
@click.option("--time", "limit", default=2.0, help="Seconds for each run.")
def main(kinds: tuple[str, ...], search: str, limit: float) -> None:
    """Print the processor time, in ms, to close each of KINDS (by default all) at each width.

    Exit with 1 if a kind is left open, or is 10 times slower at one width than at another.
    """
    time_to_close("sum", 100, limit, search)  # loads the modules
    click.echo(f"{'':14}" + "".join(f"{f'10^{exponent}':>7}" for exponent in EXPONENTS))
    failed = False
    for kind in kinds or models(0):
        times = [time_to_close(kind, 10**exponent, limit, search) for exponent in EXPONENTS]
        closed = [max(t, FLOOR) for t in times if t is not None]
        steep = len(closed) < len(times) or max(closed) >= MAX_RATIO * min(closed)
        cells = "".join(f"{'open' if t is None else round(1000 * t):>7}" for t in times)
        click.echo(f"{kind:14}{cells}{'  depends on the width' * steep}")
        failed |= steep
    sys.exit(failed)


if __name__ == "__main__":
    main()
