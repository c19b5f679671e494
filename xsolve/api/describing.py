"""`xsolve show`, from a Python program."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from xsolve.display.plan import lay_out
from xsolve.display.text import as_csv, as_text
from xsolve.errors import OptionError
from xsolve.util.hint_source import HintSource
from xsolve.xcsp3.hint import read_hint
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.source import Source


def show(
    instance: Source,
    values: Mapping[str, Any] | str | os.PathLike[str],
    *names: str,
    csv: bool = False,
) -> str:
    """What `xsolve show` prints, for `Result.values` or the path of a solver's output."""
    try:
        source = HintSource(values)
    except ValueError as error:
        raise OptionError("values", str(error)) from None
    model = read_instance(instance)
    given = {model.variables[i]: v for i, v in read_hint(model, source, "values").items()}
    plan = lay_out(model, given, names)
    return as_csv(plan) if csv else as_text(plan)
