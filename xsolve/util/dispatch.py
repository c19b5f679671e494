"""The one way in which a consumer of constraints says what it does with each kind."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

Handler = TypeVar("Handler", bound=Callable[..., Any])


class Handlers(dict[type, Callable[..., Any]]):
    """A function for each kind of constraint. A test checks that no kind has been forgotten."""

    def __init__(self, *ignored: type) -> None:
        """It is given the kinds that it leaves out on purpose."""
        self.ignored = frozenset(ignored)

    def on(self, *kinds: type) -> Callable[[Handler], Handler]:
        """A decorator that registers the function for these kinds."""

        def register(function: Handler) -> Handler:
            self.update(dict.fromkeys(kinds, function))
            return function

        return register
