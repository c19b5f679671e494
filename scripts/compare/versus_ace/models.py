"""Generated instances. The same size always gives the same file.

The first three are searched exhaustively. Each has one kind of constraint, on which both
solvers reach the same fixpoint, so that a static order gives both the same tree.
The last two are large to read, and are solved by giving every variable its smallest value.
"""

import random
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path

Model = Callable[[int], Iterator[str]]


def write(folder: Path, model: Model, size: int) -> Path:
    path = folder / f"{model.__name__}-{size}.xml"
    with path.open("w") as file:
        file.writelines(model(size))
    return path


def instance(variables: int, values: int, constraints: Iterable[str]) -> Iterator[str]:
    yield '<instance format="XCSP3" type="CSP">\n<variables>\n'
    yield f'<array id="x" size="[{variables}]"> 0..{values - 1} </array>\n'
    yield "</variables>\n<constraints>\n"
    yield from constraints
    yield "</constraints>\n</instance>\n"


def names(scope: Iterable[int]) -> str:
    return " ".join(f"x[{i}]" for i in scope)


def extension(scope: Iterable[int], rows: Iterable[Iterable[int]]) -> str:
    text = "".join(f"({','.join(map(str, row))})" for row in rows)
    return f"<extension><list> {names(scope)} </list><supports> {text} </supports></extension>\n"


def scopes(rng: random.Random, variables: int, count: int, arity: int) -> Iterator[list[int]]:
    """Random scopes that take the variables in turn, so that none is left unconstrained."""
    for index in range(count):
        first = index % variables
        others = rng.sample([i for i in range(variables) if i != first], arity - 1)
        yield sorted([first, *others])


def table(variables: int) -> Iterator[str]:
    """Random tables of arity 4 over 8 values, just tight enough to have few solutions."""
    rng = random.Random(0)
    rows = list(product(range(8), repeat=4))
    tables = (
        extension(scope, sorted(rng.sample(rows, len(rows) * 34 // 100)))
        for scope in scopes(rng, variables, 2 * variables, 4)
    )
    return instance(variables, 8, tables)


def alldifferent(variables: int) -> Iterator[str]:
    """Colour random cliques of 6 variables with 7 colours."""
    cliques = scopes(random.Random(0), variables, variables * 9 // 10, 6)
    constraints = (f"<allDifferent> {names(scope)} </allDifferent>\n" for scope in cliques)
    return instance(variables, 7, constraints)


def sums(variables: int) -> Iterator[str]:
    """A market split: four equations on 0/1 variables."""
    rng = random.Random(0)
    rows = [[rng.randint(1, 99) for _ in range(variables)] for _ in range(4)]
    constraints = (
        f"<sum><list> x[] </list><coeffs> {' '.join(map(str, row))} </coeffs>"
        f"<condition> (eq,{sum(row) // 2}) </condition></sum>\n"
        for row in rows
    )
    return instance(variables, 2, constraints)


def tuples(kilobytes: int) -> Iterator[str]:
    """A chain of ten different tables of arity 5 over 100 values."""
    rng = random.Random(0)
    count = round(kilobytes * 1000 / 10 / 15.5)  # A tuple takes 15.5 characters on average.

    def rows() -> Iterator[tuple[int, ...]]:
        for code in [0, *sorted(rng.sample(range(1, 100**5), count))]:
            yield tuple(code // 100**place % 100 for place in (4, 3, 2, 1, 0))

    return instance(41, 100, (extension(range(4 * i, 4 * i + 5), rows()) for i in range(10)))


def group(constraints: int) -> Iterator[str]:
    """One group of ternary constraints, twenty for each variable."""
    rng = random.Random(0)
    variables = max(constraints // 20, 3)

    def lines() -> Iterator[str]:
        yield "<group><intension> le(%0,add(%1,%2)) </intension>\n"
        for _ in range(constraints):
            yield f"<args> {names(rng.sample(range(variables), 3))} </args>\n"
        yield "</group>\n"

    return instance(variables, 10, lines())
