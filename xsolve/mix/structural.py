"""When the mix surveys the instance's structure, and which searches that admits."""

from __future__ import annotations

from xsolve.flat.atoms import UNBOUNDED
from xsolve.mix.plan import Plan
from xsolve.search.context import Context

SURVEY_EFFORT = 3000  # per variable and constraint
#: The mix first spends this many times the survey's effort, and a tenth of a second or so.
PATIENCE, LEAST_DELAY = 5, 30_000_000
MAX_SIZE = 200_000  # variables and constraints of the network


class Survey:
    """An easy instance ends before it is due, and a huge one never has it."""

    def __init__(self, context: Context, plans: list[Plan]) -> None:
        self.instance = context.problem.instance
        size = context.n + context.network.n_constraints
        self.effort = SURVEY_EFFORT * size
        wanted = size <= MAX_SIZE and any(plan.structural for plan in plans)
        self.due = max(PATIENCE * self.effort, LEAST_DELAY) if wanted else UNBOUNDED
        self._mxclq = self._btd = False

    def carry_out(self) -> int:
        """Returns its effort, with that of the triangulation that each admitted search makes."""
        # Imported here so that an easy instance ends sooner.
        from xsolve.structure.admission import favoured_by

        self._mxclq, self._btd = favoured_by(self.instance)
        self.due = UNBOUNDED
        return self.effort * (1 + self._mxclq + self._btd)

    def admits(self, plan: Plan) -> bool:
        return not plan.structural or (self._btd if plan.options.btd else self._mxclq)
