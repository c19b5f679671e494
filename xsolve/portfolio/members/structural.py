"""Members that follow the structure of the instance, if a survey admits them: mxClq and BTD."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from xsolve.flat.derived import once_per_model
from xsolve.flat.model import FlatModel
from xsolve.parameters import PARAMETERS
from xsolve.portfolio.member import Member
from xsolve.portfolio.members.tree import TreeMember
from xsolve.portfolio.networks import Lane, NetworkKind
from xsolve.search.strategy import mac

if TYPE_CHECKING:
    from xsolve.structure.admission import Favoured

#: BTD's records hold only if no nogood or imported clause reaches across a separator.
BTD = NetworkKind("btd")


class StructuralMember(TreeMember):
    """An easy instance ends before the survey is due, and a huge one never has it."""

    can_be_copied = False

    @classmethod
    def variants(cls, lane: Lane) -> Sequence[Member]:
        setting = lane.setting
        if setting.optimising or _size(setting.flat) > PARAMETERS.survey_max_size:
            return []
        members = [cls(lane, mac(setting.options, "mxclq", lc=0, cutoff=1000, factor=1.5), 0.3)]
        btd = mac(setting.options, "dom/wdeg", btd=True, cutoff=100)
        return [*members, cls(lane, btd, 2, BTD)] if btd.btd and not btd.learn else members

    def __str__(self) -> str:
        return f"structural {'btd ' * self.options.btd}{super().__str__()}"

    def is_ready(self, spent: int) -> bool:
        # It waits for five times the effort of the survey.
        return spent >= max(5 * self._survey_effort(), PARAMETERS.survey_delay)

    def suits_model(self) -> bool:
        favoured = _survey(self.flat)
        return favoured.btd if self.options.btd else favoured.mxclq

    def set_up(self) -> None:
        self.context.charge(self._survey_effort())
        super().set_up()

    def _survey_effort(self) -> int:
        return PARAMETERS.survey_effort * _size(self.flat)


def _size(flat: FlatModel) -> int:
    return len(flat.domains) + flat.n_constraints


@once_per_model
def _survey(flat: FlatModel) -> Favoured:
    # Imported here so that an easy instance ends sooner.
    from xsolve.structure.admission import favoured_on, surveyed_tree

    return favoured_on(flat.instance, surveyed_tree(flat))
