"""`xsolve info`: the size and the structure of an instance, without solving it."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import BinaryIO

import click

from xsolve.cli.errors import about_file
from xsolve.errors import InstanceError, UnsupportedError
from xsolve.flat.model import FlatModel
from xsolve.flatten import flatten
from xsolve.model.instance import Instance
from xsolve.presolve import presolve
from xsolve.structure.admission import favoured_by
from xsolve.structure.decomposition import decompose
from xsolve.structure.features import decomposition_features, graph_features
from xsolve.structure.orders import describe, orders_of
from xsolve.structure.schedules import schedule_of
from xsolve.structure.scopes import Hyperedge, hyperedges
from xsolve.util.text import printable
from xsolve.xcsp3.reader import read_instance


@click.command()
@click.argument("file", metavar="INSTANCE", type=click.File("rb"))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def info(file: BinaryIO, as_json: bool) -> None:
    """Describe an instance: sizes, constraints, structure and what it favours, presolve."""
    try:
        model = read_instance(file)
    except (InstanceError, MemoryError) as error:
        sys.exit(about_file(file.name, str(error) or "out of memory"))
    edges = list(hyperedges(model))
    n, scopes = len(model.variables), [edge.scope for edge in edges]
    sizes = _sizes(model, edges)
    kinds = dict(Counter(edge.kind for edge in edges).most_common())
    graph = graph_features(n, scopes)
    tree = decomposition_features(decompose(n, scopes))
    favoured = favoured_by(model)
    flat, presolved, presolved_lines = _presolved(model)
    order = next(map(describe, orders_of(flat) if flat else []), {})
    schedule = flat and schedule_of(flat)
    tasks = schedule.describe() if schedule else {}
    if as_json:
        document = {**sizes, "kinds": kinds, "graph": asdict(graph), "decomposition": asdict(tree)}
        document |= {"favoured": favoured._asdict(), "presolve": presolved}
        document["order"] = order or None
        document["schedule"] = {key.replace(" ", "_"): n for key, n in tasks.items()} or None
        click.echo(json.dumps(document, indent=2))
        return
    _print_section("Instance", {key.replace("_", " "): value for key, value in sizes.items()})
    _print_section("Constraints", kinds)
    _print_section("Primal graph", graph.describe())
    _print_section("Tree decomposition", tree.describe())
    _print_section("Favoured by the structure", favoured.describe())
    _print_section("Order", {key.replace("_", " "): value for key, value in order.items()})
    _print_section("Schedule", {key: value for key, value in tasks.items() if value})
    _print_section("Presolve", presolved_lines)


def _presolved(model: Instance) -> tuple[FlatModel | None, dict[str, object], dict[str, str]]:
    """The presolved model; and what presolve removes, as data and in words."""
    try:
        result = presolve(flatten(model))
    except UnsupportedError as error:
        cause = str(error)
    except (MemoryError, RecursionError):
        cause = "too large"
    else:
        return result.model, result.summary.as_data(), result.summary.describe()
    return None, {"ending": cause}, {"result": printable(cause)}


def _sizes(model: Instance, edges: list[Hyperedge]) -> dict[str, object]:
    domains = [variable.domain.size for variable in model.variables]
    goal = model.objective
    return {
        "type": "COP" if goal else "CSP",
        "objective": f"{'maximize' if goal.maximize else 'minimize'} {goal.kind}" if goal else None,
        "variables": len(domains),
        "smallest_domain": min(domains, default=0),
        "largest_domain": max(domains, default=0),
        "constraints": len(edges),
        "largest_arity": max((len(edge.scope) for edge in edges), default=0),
    }


def _print_section(title: str, rows: Mapping[str, object]) -> None:
    if rows:
        click.secho(title, bold=True)
    for name, value in rows.items():
        if value is not None:
            click.echo(f"  {name:<35}{format(value, ',') if isinstance(value, int) else value}")
