"""Finds the posting rule of a constraint."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from xsolve.errors import UnsupportedError
from xsolve.model.constraints import Constraint
from xsolve.posting.builder import Builder

Rule = TypeVar("Rule", bound=Callable[[Builder, Any], None])

_RULES: dict[type[Constraint], Callable[[Builder, Any], None]] = {}


def rule(*classes: type[Constraint]) -> Callable[[Rule], Rule]:
    """Registers a function `(builder, constraint)` as the way to post these classes."""

    def register(function: Rule) -> Rule:
        _RULES.update(dict.fromkeys(classes, function))
        return function

    return register


def post_constraint(b: Builder, constraint: Constraint) -> None:
    """Posts a constraint of the instance, or one that a rule has made for a decomposition."""
    if type(constraint) not in _RULES:
        raise UnsupportedError(f"<{constraint.kind}> is not supported", constraint.line)
    _RULES[type(constraint)](b, constraint)
