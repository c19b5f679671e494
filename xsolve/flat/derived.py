"""Facts that are derived from a flat model once, and then shared by all its consumers."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from xsolve.flat.model import FlatModel

Fact = TypeVar("Fact")


class DerivedFacts:
    """A cache for several threads. A thread waits for a fact that another is deriving."""

    def __init__(self) -> None:
        self._facts: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, derive: Callable[[], Fact]) -> Fact:
        if key not in self._facts:
            with self._locks.setdefault(key, threading.Lock()):
                if key not in self._facts:
                    self._facts[key] = derive()
        fact: Fact = self._facts[key]
        return fact


def once_per_model(derive: Callable[[FlatModel], Fact]) -> Callable[[FlatModel], Fact]:
    """Makes a function of a flat model keep its result with the model. Nobody may change it.

    The result should not refer to the model, since that cycle would delay freeing both.
    """

    @wraps(derive)
    def cached(flat: FlatModel) -> Fact:
        return flat.derived.get(derive, lambda: derive(flat))

    return cached
