"""What `xsolve explain` prints and writes."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import click
import numpy as np

from xsolve.api.solving import named
from xsolve.cli.errors import about_file
from xsolve.cli.stdout import StandardOutput
from xsolve.cli.terminal import STOPS, StatusLine
from xsolve.errors import InstanceError, OptionError, UnsupportedError
from xsolve.explain.records import records
from xsolve.explain.request import Finding, Request
from xsolve.model.instance import Instance
from xsolve.model.origins import Label
from xsolve.model.parts import by_entry
from xsolve.util.overwriting import write_whole
from xsolve.xcsp3.solution import format_solution
from xsolve.xcsp3.writer import format_instance

JSON_VERSION = 1
#: An unfinished answer with more constraints is only counted, by group, in at most so many lines.
MAX_UNFINISHED = 50


def deliver(request: Request, name: str, as_json: bool, write: str | None, quiet: bool) -> int:
    """Gives the exit status."""
    stdout, status = StandardOutput(request.limits), 0
    try:
        finding = _follow(request, not quiet and os.isatty(2))
        lines = [_json(_document(request, finding))] if as_json else [*_report(request, finding)]
    except (InstanceError, OptionError, RuntimeError) as error:
        refusal = "UNSUPPORTED" if isinstance(error, UnsupportedError) else "UNKNOWN"
        lines = [_json({"status": refusal, "error": str(error)})] * as_json
        finding, status = Finding(), _fail(name, error)
    if write and finding.numbers is not None:
        status = _save(finding, write)
    try:
        if lines:
            stdout.write_line("\n".join(lines))
    except BrokenPipeError:
        pass
    except OSError as error:
        return _fail("standard output", error.strerror)
    return status


def _follow(request: Request, shows_progress: bool) -> Finding:
    def parts() -> list[str]:
        inquiry, seconds = request.inquiry, f"{time.monotonic() - request.started:.1f} s"
        return [inquiry.phase, seconds, *inquiry.progress()] if inquiry else ["reading", seconds]

    line = StatusLine(parts)
    try:
        return request.answer(line.refresh) if shows_progress else request.answer()
    finally:
        line.erase()


def _fail(file: str, cause: object) -> int:
    click.echo(about_file(file, cause), err=True)
    return 1


def _save(finding: Finding, path: str) -> int:
    origins = map(finding.instance.origin, [*(finding.numbers or ()), *finding.given])
    noted = [(o.constraint, f"line {o.line}: {o.title}".removesuffix(": ")) for o in origins]
    try:
        write_whole(path, format_instance(finding.instance, noted))
    except OSError as error:
        return _fail(path, error.strerror)
    return 0


def _json(document: dict[str, Any]) -> str:
    return json.dumps({"format": JSON_VERSION, **document}, default=lambda array: array.tolist())


def _document(request: Request, finding: Finding) -> dict[str, Any]:
    instance, numbers = finding.instance, finding.numbers
    solution = named(instance, finding.solution) if finding.solution else None
    return {
        "status": finding.status,
        "fix" if request.fix else "clash": None if numbers is None else records(instance, numbers),
        "complete": finding.complete,
        "values": solution and solution.values,
        "cost": solution and solution.cost,
        "verified": finding.verified,
    }


def _report(request: Request, finding: Finding) -> Iterator[str]:
    instance, numbers = finding.instance, finding.numbers
    yield _headline(request, finding)
    if numbers:
        is_long = len(numbers) > MAX_UNFINISHED and not finding.complete
        yield from _counted(instance, numbers) if is_long else _listed(instance, numbers)
    if numbers is not None and not finding.complete:
        doubt = "smallest" if request.fix else "minimal"
        yield f"This set may not be {doubt} ({_reason(request)})."
    if finding.solution and numbers is not None:
        unchecked = "" if finding.verified else ", which there was no time left to verify"
        yield f"A solution of the rest{unchecked}:"
        yield format_solution(instance, finding.solution.values.tolist(), optimum=False)


def _reason(request: Request) -> str:
    passed = request.limits.passed
    return STOPS[passed] if passed else "without some of it, values could reach 2^62"


def _headline(request: Request, finding: Finding) -> str:
    instance, numbers = finding.instance, finding.numbers
    wanted = "solution"
    if request.cost is not None:
        wanted += " as good as " + " ".join(map(str, request.cost))
    if finding.status == "UNKNOWN":
        return f"It is not known yet whether there is a {wanted} ({_reason(request)})."
    if finding.status == "SATISFIABLE":
        return f"There is a {wanted}, so there is nothing to explain."
    if finding.complete and not numbers:
        return f"There is no {wanted}, whatever the constraints: the domains rule it out."
    if numbers is None:
        return f"There is no {wanted}, and no fix is known yet ({_reason(request)})."
    total = instance.first_numbers[-1] - len(finding.given)
    some = f"{len(numbers):,} of the {total:,} constraints"
    if request.fix:
        return f"There is no {wanted}. To have one, drop {some}:"
    return f"There is no {wanted}, because of {some}:"


def _listed(instance: Instance, numbers: list[int]) -> Iterator[str]:
    for title, members in groupby(records(instance, numbers), lambda record: record["title"]):
        if title:
            yield f"  {title}"
        for record in members:
            yield f"{'    ' if title else '  '}line {record['line']}: {record['text']}"


def _counted(instance: Instance, numbers: list[int]) -> Iterator[str]:
    counts: dict[Label | None, int] = {}
    for k, own in by_entry(instance, np.array(numbers, np.int64)):
        counts[instance.label(k)] = counts.get(instance.label(k), 0) + len(own)
    for label, count in list(counts.items())[:MAX_UNFINISHED]:
        place = label and f"line {label.line}: {label.title() or label.tag}"
        yield f"  {count:,} {f'at {place}' if place else 'in no group or block'}"
    if len(counts) > MAX_UNFINISHED:
        yield "  ..."
    yield "--json and --write give each of them."
