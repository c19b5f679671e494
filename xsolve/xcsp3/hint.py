"""Reads values for some or all of the variables: from any solver's output, or from a mapping."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from xsolve.errors import InstanceError, OptionError
from xsolve.model.instance import Declaration, Instance
from xsolve.model.terms import Var
from xsolve.util.encoding import decode
from xsolve.util.hint_source import HintSource
from xsolve.xcsp3.json_output import is_document, parse_document, read_named
from xsolve.xcsp3.solution import parse_output, read_instantiation


def read_hint(instance: Instance, source: HintSource, option: str = "hint") -> dict[int, int]:
    """By variable. The output of a run that found no solution gives no values.

    Raises OptionError if the hint is malformed or does not fit the instance's declarations.
    """
    if source.numbered is not None:
        return source.numbered
    try:
        if source.path is None:
            assignment = read_mapping(instance, source.values)
        else:
            assignment = read_text(instance, decode(Path(source.path).read_bytes()))
    except InstanceError as error:
        raise OptionError(option, error.cause) from None
    except OSError as error:
        raise OptionError(option, f"cannot read the file: {error.strerror}") from None
    return {variable.index: value for variable, value in assignment.items()}


def read_mapping(instance: Instance, values: Mapping[Any, Any]) -> dict[Var, int]:
    """As `Result.values`, with None or a mask for no value. A key may also name a cell: "x[2]"."""
    declarations = {declaration.name: declaration for declaration in instance.declarations}
    if not declarations.keys() >= values.keys():
        for whole in instance.declarations:
            for cell in filter(None, whole.cells):
                if cell.name in values:
                    declarations[cell.name] = Declaration(cell.name, (), (cell,), whole.symbolic)
    plain = {str(name): _plain(nested) for name, nested in values.items()}
    return read_named(instance, plain, declarations)


def _plain(nested: Any) -> Any:
    if nested is np.ma.masked:
        return None
    if isinstance(nested, np.ndarray | np.generic):
        nested = nested.tolist()
    return [*map(_plain, nested)] if isinstance(nested, list | tuple | range) else nested


def read_text(instance: Instance, text: str) -> dict[Var, int]:
    """The last solution in a solver's output. Raises InstanceError."""
    if is_document(text):
        values = parse_document(text).get("values")
        return {} if values is None else read_named(instance, values)
    status, _, xml, *_ = parse_output(text)
    if not xml and not status:
        raise InstanceError("it is no solver's output, <instantiation> or JSON of xsolve")
    return read_instantiation(instance, xml)[0] if xml else {}
