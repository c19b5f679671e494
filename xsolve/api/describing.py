"""`xsolve show`, and the rules of `xsolve info`, from a Python program."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

from xsolve.display.plan import Plan, lay_out
from xsolve.display.text import as_csv, as_text
from xsolve.errors import OptionError
from xsolve.flatten import flatten
from xsolve.options import parse_options
from xsolve.report.plan_page import plan_page
from xsolve.report.profile import measure
from xsolve.util.hint_source import HintSource
from xsolve.xcsp3.hint import read_hint
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source

FORMATS: dict[str, Callable[[Plan], str]] = {
    "text": as_text,
    "csv": as_csv,
    "html": lambda plan: plan_page(plan, "Solution"),
}


def show(
    instance: Source,
    values: Mapping[str, Any] | str | os.PathLike[str],
    *names: str,
    format: str = "text",
) -> str:
    """What `xsolve show` prints, for `Result.values` or the path of a solver's output."""
    if format not in FORMATS:
        raise OptionError("format", f"{format!r} is not one of {', '.join(FORMATS)}")
    try:
        source = HintSource(values)
    except ValueError as error:
        raise OptionError("values", str(error)) from None
    model = read_instance(instance)
    given = {model.variables[i]: v for i, v in read_hint(model, source, "values").items()}
    return FORMATS[format](lay_out(model, given, names))


def profile(instance: Source, time: float | str | None = None) -> dict[str, Any]:
    """What each rule costs, in a search of so long if given, and what a modeller can change."""
    seconds = parse_options({"time": time}).time
    return measure(flatten(read_instance(instance)), seconds).as_data()
