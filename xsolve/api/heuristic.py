"""The base class of a user's own heuristic. It loads without numpy and the engine."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from random import Random
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from xsolve.options import Options

HOOKS = (
    *("on_start", "on_decision", "on_node", "on_conflict", "on_retract", "on_solution"),
    *("on_restart", "score", "pick_variable", "pick_value"),
)


class _NotStarted:
    def __getattr__(self, name: str) -> Any:
        raise RuntimeError("there is no search to read yet: override on_start, not __init__")


class Heuristic:
    """Subclass it, override some hooks, and pass the class as `heur=` or its file as `--heur`.

    Search branches on the unfixed variable with the highest weight / domain size, and ties go to
    the first. Change the weights with `add_weight`, or else override `score` or `pick_variable`.

    Variables and constraints are numbered from 0. They are the solver's own, so they include the
    auxiliary ones. Each search makes an instance with no arguments, and calls it from one thread.
    """

    #: These five are set just before `on_start`.
    n_variables: int
    n_constraints: int
    has_objective: bool
    #: It follows the option `seed`.
    random: Random
    #: By variable, and read-only. All are 0 at the start.
    weights: NDArray[np.float64]

    _search: Any = _NotStarted()

    # What it hears. A hook that is not overridden costs nothing.

    def on_start(self) -> None:
        """At the root, before any other hook."""

    def on_decision(self, x: int, op: str, value: int) -> None:
        """Before `x op value` is decided and propagated. `op` is "==", "!=", "<=" or ">="."""

    def on_node(self, x: int, is_decision: bool, failed: bool) -> None:
        """After propagating a decision on x, or else the refutation that follows a failure."""

    def on_conflict(self, constraint: int | None) -> None:
        """After `on_node` for a failure, before backtracking.

        The constraint is None if what failed is a nogood, a learned clause or the branch itself.
        """

    def on_retract(self, x: int) -> None:
        """As each decision is taken back, the latest first. The domains are restored later."""

    def on_solution(self) -> None:
        """At each solution that is reported. `min(x)` is the value of x."""

    def on_restart(self) -> None:
        """Back at the root."""

    # What it chooses.

    def score(self, x: int) -> float:
        """The highest wins. An override is called for every unfixed variable at every node."""
        return float(self.weights[x]) / self.size(x)

    def pick_variable(self, candidates: NDArray[np.int64]) -> int:
        """One of the candidates, which are in increasing order. It replaces `score`."""
        return int(max(candidates.tolist(), key=self.score))

    def pick_value(self, x: int) -> int | None:
        """A value of x to try first, or None to leave that to the option `val`."""
        return None

    def add_weight(
        self, variables: int | Iterable[int], amount: float, constraint: int | None = None
    ) -> None:
        """Adds to the weight of a variable, or of each of several.

        With a constraint, which must be on these variables, it is a weight as in wdeg: it does
        not count while the variable is the only future one of the constraint.
        """
        self._search.add_weight(variables, amount, constraint)

    # What it reads.

    def size(self, x: int) -> int:
        """Of the present domain. For a wide one it is max - min + 1, whatever the holes."""
        return self._search.size_of(x)

    def sizes(self) -> NDArray[np.int64]:
        """`size` of every variable, as a new array."""
        return self._search.sizes()

    def min(self, x: int) -> int:
        return self._search.bounds_of(x)[0]

    def max(self, x: int) -> int:
        return self._search.bounds_of(x)[1]

    def values(self, x: int) -> list[int]:
        """The present domain, in increasing order."""
        return self._search.values_of(x)

    def name(self, x: int) -> str | None:
        """Such as "q[3]", or None for an auxiliary variable."""
        return self._search.name_of(x)

    def scope(self, constraint: int) -> list[int]:
        return self._search.scope_of(constraint, False)

    def future(self, constraint: int) -> list[int]:
        """The variables of its scope on which no decision is in force. They may be fixed."""
        return self._search.scope_of(constraint, True)

    def constraints_on(self, x: int) -> list[int]:
        return self._search.constraints_on(x)

    @property
    def depth(self) -> int:
        """The number of decisions in force."""
        return self._search.depth()

    # How it is plugged in.

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        for name, member in vars(cls).items():
            if name.startswith("on_") and callable(member) and name not in HOOKS:
                hooks = ", ".join(HOOKS)
                raise TypeError(
                    f"{cls.__name__}.{name} would never be called; the hooks are {hooks}"
                )

    @classmethod
    def _build(cls, context: Any, options: Options) -> Any:
        """The compiled heuristic that calls a new instance of this class."""
        from xsolve.search.heuristics.interpreted import Interpreted

        self = cls()
        hooks = {
            name: getattr(self, name)
            for name in HOOKS
            if getattr(cls, name) is not getattr(Heuristic, name)
        }
        if "pick_variable" in hooks and options.top > 1:
            raise ValueError("the option top needs scores, and pick_variable gives none")
        search = Interpreted(context, options, hooks)
        # A cycle of references would keep the whole network until the next full collection.
        self._search = weakref.proxy(search)
        self.n_variables, self.n_constraints = context.n, context.network.n_constraints
        self.has_objective = context.problem.goal is not None and not context.enumerating
        self.random, self.weights = Random(options.seed), search.weights_view()
        self.on_start()
        return search
