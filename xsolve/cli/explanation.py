"""What `xsolve explain` prints and writes."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import click
import numpy as np

from xsolve.api.solving import named
from xsolve.cli.errors import about_file
from xsolve.cli.stdout import StandardOutput
from xsolve.cli.terminal import STOPS, StatusLine
from xsolve.errors import InstanceError, OptionError, UnsupportedError
from xsolve.explain.clash import MAX_READABLE, Clash
from xsolve.explain.finding import Finding
from xsolve.explain.records import records, rule_record
from xsolve.explain.request import Request
from xsolve.model.instance import Instance
from xsolve.model.rules import Rule
from xsolve.util.overwriting import write_whole
from xsolve.xcsp3.solution import format_solution
from xsolve.xcsp3.writer import format_instance

JSON_VERSION = 1


def deliver(request: Request, name: str, as_json: bool, write: str | None, quiet: bool) -> int:
    """Gives the exit status."""
    stdout, status = StandardOutput(request.limits), 0
    line = StatusLine(lambda: _progress(request))
    text = _Text(request)

    def tick() -> None:
        if not as_json and (opening := text.opening()):
            line.erase()
            # A reader that has gone must not cost the file of --write. The last write reports it.
            with contextlib.suppress(OSError):
                stdout.write_line("\n".join(opening))
        if not quiet and os.isatty(2):
            line.refresh()

    try:
        try:
            finding = _follow(request, tick, line)
            lines = [_json(_document(request, finding))] if as_json else [*text.rest(finding)]
        except (InstanceError, OptionError, RuntimeError) as error:
            refusal = "UNSUPPORTED" if isinstance(error, UnsupportedError) else "UNKNOWN"
            lines = [_json({"status": refusal, "error": str(error)})] * as_json
            finding, status = Finding(), _fail(name, error)
        if write and finding.numbers is not None:
            status = _save(finding, write)
        if lines:
            stdout.write_line("\n".join(lines))
    except BrokenPipeError:
        pass
    except OSError as error:
        return _fail("standard output", error.strerror)
    return status


def _progress(request: Request) -> list[str]:
    inquiry, seconds = request.inquiry, f"{time.monotonic() - request.started:.1f} s"
    return [inquiry.phase, seconds, *inquiry.progress()] if inquiry else ["reading", seconds]


def _follow(request: Request, tick: Callable[[], None], line: StatusLine) -> Finding:
    try:
        return request.answer(tick)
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
        "rules": None if numbers is None else list(map(rule_record, finding.rules)),
        **(
            {"optimal": finding.is_optimal}
            if request.fix
            else {"rules_minimal": finding.rules_are_minimal}
        ),
    }


class _Text:
    """The answer in words. The rules of a clash come first, as soon as they are known."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.wanted = "solution"
        if request.cost is not None:
            self.wanted += " as good as " + " ".join(map(str, request.cost))
        self.has_opened = False

    def opening(self) -> list[str]:
        """The lines on the rules, once. There are none if the instance has no group or block."""
        clash = self.request.inquiry
        if self.has_opened or not isinstance(clash, Clash) or not clash.has_rules_to_show:
            return []
        self.has_opened, rules = True, clash.rules or []
        subject = "This rule cannot hold" if len(rules) == 1 else f"These {len(rules)} rules clash"
        doubt = "" if clash.rules_are_minimal or len(rules) == 1 else ", and fewer may be enough"
        return [
            f"There is no {self.wanted}. {subject}{doubt}:",
            *(f"  line {rule.line}: {rule.title}" for rule in rules),
        ]

    def rest(self, finding: Finding) -> Iterator[str]:
        yield from self.opening()
        instance, numbers = finding.instance, finding.numbers
        is_long = len(numbers or ()) > MAX_READABLE and (self.has_opened or not finding.complete)
        if is_long and self.has_opened and not finding.complete:
            yield f"No short clash of their constraints was found ({self._reason()})."
            return
        yield self._headline(finding)
        if numbers:
            yield from _counted(finding.rules, numbers) if is_long else _listed(instance, numbers)
        if numbers is not None and not finding.complete:
            doubt = "smallest" if self.request.fix else "minimal"
            yield f"This set may not be {doubt} ({self._reason()})."
        if finding.solution and numbers is not None:
            yield _introduce_solution(finding)
            yield format_solution(instance, finding.solution.values.tolist(), optimum=False)

    def _reason(self) -> str:
        inquiry, passed = self.request.inquiry, self.request.limits.passed
        if isinstance(inquiry, Clash) and inquiry.has_given_up:
            return "--time lets it look longer"
        return STOPS[passed] if passed else "without some of it, values could reach 2^62"

    def _headline(self, finding: Finding) -> str:
        request, wanted, numbers = self.request, self.wanted, finding.numbers
        if finding.status == "UNKNOWN":
            return f"It is not known yet whether there is a {wanted} ({self._reason()})."
        if finding.status == "SATISFIABLE":
            return f"There is a {wanted}, so there is nothing to explain."
        if finding.complete and not numbers:
            if request.keep or request.drop:
                return f"There is no {wanted}, even without all the constraints that may go."
            return f"There is no {wanted}, whatever the constraints: the domains rule it out."
        if numbers is None:
            return f"There is no {wanted}, and no fix is known yet ({self._reason()})."
        total = finding.instance.first_numbers[-1] - len(finding.given)
        some = f"{len(numbers):,} of the {total:,} constraints"
        if request.fix:
            return f"There is no {wanted}. To have one, drop {some}:"
        if self.has_opened:
            return f"In detail, it is because of {some}:"
        return f"There is no {wanted}, because of {some}:"


def _introduce_solution(finding: Finding) -> str:
    objective, cost = finding.instance.objective, finding.solution and finding.solution.cost
    words = "A solution of the rest"
    if objective and cost is not None:
        quality = "the best with so few dropped" if finding.is_optimal else "not proven best"
        words += f", with cost {objective.format_cost(cost)} ({quality})"
    return words + (":" if finding.verified else ", which there was no time left to verify:")


def _listed(instance: Instance, numbers: list[int]) -> Iterator[str]:
    for title, members in groupby(records(instance, numbers), lambda record: record["title"]):
        if title:
            yield f"  {title}"
        for record in members:
            yield f"{'    ' if title else '  '}line {record['line']}: {record['text']}"


def _counted(rules: list[Rule], numbers: list[int]) -> Iterator[str]:
    for rule in rules[:MAX_READABLE]:
        yield f"  {np.isin(rule.numbers, numbers).sum():,} at line {rule.line}: {rule.title}"
    if len(rules) > MAX_READABLE:
        yield "  ..."
    yield "--json and --write give each of them."
