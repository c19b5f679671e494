"""`xsolve info`: the size and the structure of an instance, and what its rules cost."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import BinaryIO

import click

from xsolve.cli.errors import about_file, usage_errors
from xsolve.display.text import aligned
from xsolve.errors import InstanceError, UnsupportedError
from xsolve.flat.model import FlatModel
from xsolve.flatten import flatten
from xsolve.model.instance import Instance
from xsolve.options import parse_options
from xsolve.presolve import presolve
from xsolve.report.profile import Profile, measure
from xsolve.report.rule_costs import as_table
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
@click.option("--time", metavar="TIME", help="Search for so long, to see what each rule costs.")
def info(file: BinaryIO, as_json: bool, time: str | None) -> None:
    """Describe an instance: sizes, constraints, structure and what it favours, presolve, rules."""
    with usage_errors():
        seconds = parse_options({"time": time}).time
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
    whole, flat, presolved, presolved_lines = _presolved(model)
    profile = measure(whole, seconds) if whole else Profile([], [])
    order = next(map(describe, orders_of(flat) if flat else []), {})
    schedule = flat and schedule_of(flat)
    tasks = schedule.describe() if schedule else {}
    if as_json:
        document = {**sizes, "kinds": kinds, "graph": asdict(graph), "decomposition": asdict(tree)}
        document |= {"favoured": favoured._asdict(), "presolve": presolved}
        document["order"] = order or None
        document["schedule"] = {key.replace(" ", "_"): n for key, n in tasks.items()} or None
        document |= profile.as_data()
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
    if profile.rules:
        click.secho("Rules", bold=True)
        click.echo("\n".join(aligned(as_table(profile.rules))))
    if profile.advice:
        click.secho("What to change", bold=True)
        click.echo("\n".join(f"  {line}" for line in profile.advice))


def _presolved(
    model: Instance,
) -> tuple[FlatModel | None, FlatModel | None, dict[str, object], dict[str, str]]:
    """The flat model and the presolved one; and what presolve removes, as data and in words."""
    try:
        result = presolve(whole := flatten(model))
    except UnsupportedError as error:
        cause = str(error)
    except (MemoryError, RecursionError):
        cause = "too large"
    else:
        return whole, result.model, result.summary.as_data(), result.summary.describe()
    return None, None, {"ending": cause}, {"result": printable(cause)}


def _sizes(model: Instance, edges: list[Hyperedge]) -> dict[str, object]:
    domains = [variable.domain.size for variable in model.variables]
    goal = model.objective
    kind = goal and ("pareto" if goal.is_pareto else goal.kind)
    return {
        "type": "COP" if goal else "CSP",
        "objective": f"{'maximize' if goal.maximize else 'minimize'} {kind}" if goal else None,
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
