"""The member that searches the model with its symmetries broken, in order to prove."""

from __future__ import annotations

from collections.abc import Sequence

from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.tree import TreeMember
from xsolve.portfolio.networks import Lane, NetworkKind, posting_effort
from xsolve.search.strategy import learning, mac


@once_per_model
def _reduced(flat: FlatModel) -> FlatModel | None:
    """None unless symmetry removes some value."""
    # Imported here so that an easy instance ends sooner.
    from xsolve.presolve.symmetry import without_symmetries

    return without_symmetries(flat, PARAMETERS.symmetry_effort)


def _model(flat: FlatModel) -> FlatModel:
    return _reduced(flat) or flat


class SymmetryMember(TreeMember):
    """The other members keep every solution, so that none is harder for them to find."""

    label = "symmetry"
    can_be_copied = False

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        options, share = lane.setting.options, PARAMETERS.symmetry_share
        searches = (
            learning(options, "vsids/dom", restarts="modes"),
            mac(options, "dom/wdeg", val="cost"),
        )
        return [
            cls(
                lane,
                each,
                share,
                NetworkKind("symmetry", each.learn, model=_model, drops_solutions=True),
            )
            for each in searches
        ]

    def is_ready(self, spent: int) -> bool:
        return spent >= PARAMETERS.symmetry_delay + 10 * posting_effort(self.flat)

    def suits_model(self) -> bool:
        return _reduced(self.flat) is not None
