"""Points out what a modeller can change: domains that are far too wide, and constraints on pairs
that one global constraint would replace."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from xsolve.engine.network import Network
from xsolve.flat.atoms import view_of
from xsolve.flat.model import FlatModel
from xsolve.model.constraints import Intension
from xsolve.model.instance import Instance
from xsolve.model.rules import Rule, rules_of
from xsolve.model.terms import Expr, Term, Var, variables_of
from xsolve.options import Options
from xsolve.posting import post
from xsolve.util.text import shorten

#: A domain is far too wide if it has so many values, and so many times more than are needed.
LEAST_WIDE_SIZE, WIDE_FACTOR = 100, 10
#: A global constraint is worth suggesting for so many variables that are all paired.
LEAST_CLIQUE = 5
#: Only the first constraints of a rule are read, this many.
MAX_MEMBERS = 20_000
MAX_ADVICE = 10


def advice_on(flat: FlatModel, solution: Sequence[int] | None) -> list[str]:
    """Given the flat model before presolve, and the best solution if one is known."""
    rules = rules_of(flat.instance)
    pairwise = (line for rule in rules if (line := _pairwise(flat.instance, rule)))
    return [*_wide_domains(flat, solution)][:MAX_ADVICE] + [*pairwise][:MAX_ADVICE]


def _wide_domains(flat: FlatModel, solution: Sequence[int] | None) -> Iterator[str]:
    wide = [
        (declaration, cells)
        for declaration in flat.instance.declarations
        if (cells := [x for x in declaration.cells if x and x.domain.size >= LEAST_WIDE_SIZE])
    ]
    if not wide:
        return
    network = Network()
    post(flat, Options(), network)
    if not network.settle():
        return
    for declaration, cells in wide:
        low, high = min(x.domain.min for x in cells), max(x.domain.max for x in cells)
        bounds = [bound for x in cells for bound in network.store.bounds(view_of(x.index))]
        needs = {"the constraints keep it": bounds}
        if solution and len(cells) > 1:
            needs["the best solution found keeps it"] = [solution[x.index] for x in cells]
        for reason, values in needs.items():
            if WIDE_FACTOR * (max(values) - min(values) + 1) <= high - low + 1:
                declared = f"{shorten(declaration.name)} is declared over {low}..{high}"
                yield f"{declared}, but {reason} within {min(values)}..{max(values)}."
                break


def _pairwise(instance: Instance, rule: Rule) -> str | None:
    graphs: dict[str, dict[Var, dict[Var, None]]] = defaultdict(lambda: defaultdict(dict))
    for number in rule.numbers[:MAX_MEMBERS].tolist():
        c = instance.origin(number).constraint
        if isinstance(c, Intension) and (found := _as_pair(c.expr)):
            replacement, x, y = found
            graphs[replacement][x][y] = graphs[replacement][y][x] = None
    for replacement, graph in graphs.items():
        clique = [max(graph, key=lambda x: len(graph[x]))]
        for x in graph[clique[0]]:
            if x not in clique and all(x in graph[y] for y in clique):
                clique.append(x)
        if (n := len(clique)) >= LEAST_CLIQUE:
            return (
                f"Line {rule.line}, {rule.title}: {n * (n - 1) // 2:,} constraints pair"
                f" {shorten(clique[0].name)} and {n - 1:,} other variables. One {replacement}"
                " may replace them."
            )
    return None


def _as_pair(expr: Term) -> tuple[str, Var, Var] | None:
    """The global constraint of which this may be one pair, and a variable for each of the two."""
    match expr:
        case Expr("ne", (Var() as x, Var() as y)):
            return "allDifferent", x, y
        case Expr("imp", (Expr("eq", (Var() as x, Var() as y)), Expr("ne", (Var(), Var())))) | Expr(
            "or", (Expr("ne", (Var() as x, Var() as y)), Expr("ne", (Var(), Var())))
        ):
            return "allDifferent on lists", x, y
        case Expr("le", (Expr("add", (Var() as x, Var() as y)), 1)):
            if x.domain.min == y.domain.min == 0 and x.domain.max == y.domain.max == 1:
                return "sum", x, y
        case Expr("or", (Expr("ne", (Var() as x, int(a))), Expr("ne", (Var() as y, int(b))))):
            if a == b:
                return f"count of the value {a}", x, y
        case Expr("or", operands):
            # Two precedences keep tasks apart. Other operands are a second axis, or two machines.
            orders = [pair for operand in operands if (pair := _as_precedence(operand))]
            others = [operand for operand in operands if not _as_precedence(operand)]
            is_apart = len(orders) in (2, 4) and orders[1] == orders[0][::-1]
            if is_apart and not others:
                return "noOverlap", *orders[0]
            match others:
                case [Expr("ne", (Var(), Var()))] if is_apart and len(orders) == 2:
                    return "noOverlap, with the machine as a second axis,", *orders[0]
    return None


def _as_precedence(expr: Term) -> tuple[Var, Var] | None:
    """The two starts of `start + length <= other start`."""
    match expr:
        case Expr("le", (Expr("add", operands), Var() as after)) | Expr(
            "ge", (Var() as after, Expr("add", operands))
        ):
            starts = variables_of(*operands)
            return (starts[0], after) if starts else None
    return None
