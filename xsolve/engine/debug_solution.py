"""Follows a known solution through a search, and names the first step that loses it.

Only the debug build reports to it. A decision or an assumption may leave the solution out; until
that is taken back, nothing counts. Any other change, failure or new clause must keep it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xsolve.engine.sink import Fact, Listener
from xsolve.flat.atoms import EQ, GE, Atom, is_opposite, variable_of, view_of

if TYPE_CHECKING:
    from xsolve.engine.network import Network


class DebugSolution(Listener):
    def __init__(self, network: Network, values: Sequence[int]) -> None:
        """A value for each of the network's first variables, whether or not they exist yet."""
        self.network, self.values = network, values
        #: What lost the solution, and the origin of its constraint if it has one.
        self.loss: str | None = None
        self.origin: int | None = None
        self._strayed_at: int | None = None
        network.store.sink = self

    def changed(self, variable: int, cause: int) -> None:
        store = self.network.store
        known = variable < len(self.values)
        if self._strayed_at is not None or (
            known and store.has(view_of(variable), self.values[variable])
        ):
            return
        if self.network.is_deciding():
            self._strayed_at = store.level
        elif known:
            self._blame(cause, f"removed {self.values[variable]} from variable {variable}")

    def failed(self, cause: int) -> None:
        if self._strayed_at is None:
            self._blame(cause, "failed")

    def stored(self, clause: list[Fact]) -> None:
        """A clause must hold everywhere, whatever the decisions."""
        atoms = [Atom(*fact) for fact in clause]  # type: ignore[arg-type]
        if not any(variable_of(a.view) >= len(self.values) or a.holds(self.values) for a in atoms):
            self._lose(f"the new clause {' or '.join(map(_spell, atoms))} is false")

    def retracted(self, level: int) -> None:
        if self._strayed_at is not None and level < self._strayed_at:
            self._strayed_at = None

    def _blame(self, cause: int, deed: str) -> None:
        name, origin = self.network.describe(cause)
        self._lose(f"{name} {deed}", origin)

    def _lose(self, text: str, origin: int | None = None) -> None:
        if self.loss is None:
            self.loss, self.origin = f"at level {self.network.store.level}, {text}", origin
            self.network.store.halt()


def _spell(atom: Atom) -> str:
    name = f"v{variable_of(atom.view)}"
    if atom.op != GE:
        return f"{name} {'=' if atom.op == EQ else '!='} {atom.value}"
    return f"{name} <= {-atom.value}" if is_opposite(atom.view) else f"{name} >= {atom.value}"
