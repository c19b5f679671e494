"""Steers tabu search and annealing in *episodes*, around a pool of good schedules.

An episode starts from dispatching, or from a blend of two schedules of the pool: each time is a
weighted mean of its two values, so every order that the two share is kept. That is a simple form of
path relinking; see Peng, Lü and Cheng, "A tabu search/path relinking algorithm to solve the job
shop scheduling problem". No setting suits all problems, so each episode has a *style*, which is
mostly a variation of one that did well.
"""

from __future__ import annotations

from random import Random
from typing import Any, NamedTuple

import numpy as np

from xsolve.flat.atoms import UNBOUNDED, Integers
from xsolve.local.schedules.annealing import Annealing
from xsolve.local.schedules.layout import Layout
from xsolve.local.schedules.tabu import Tabu, suits_tabu
from xsolve.structure.schedules.model import Schedule

#: The effort of the interpreter for one batch, and for one episode.
STEERING, PER_EPISODE = 2000, 60_000
#: A dispatch looks at about so many modes in all.
MAX_TRIALS = 1_000_000
N_DISPATCHES = 3
#: The plans in the pool: for tabu search, and for annealing.
TABU_POOL, ANNEALING_POOL = 8, 2
#: The work of the first round, for each point. Each later one doubles the work.
FIRST_ROUND = 500_000
#: As a round begins, plans crowd each other within this part of the first plans' mean distance.
SPACING = 0.5
#: Tabu search stops after so many moves with no record, or after this part of all its moves.
PATIENCE, TABU_EPISODES = 2000, 100
TENURES = 4, 12
#: Annealing takes so much work for each point, or this part of all the work.
PER_POINT, ANNEALING_EPISODES = 20_000, 3
COOLING = 8
#: The least heat when whole units move, since each move then changes much.
GROUPED_HEAT = 0.6
#: The part of annealing's moves that change a mode.
REASSIGNING = 0.4


class Style(NamedTuple):
    is_tabu: bool
    #: See `Builder`.
    inserting: bool
    grouped: bool
    #: The first temperature, in the cost of a task's length. It falls by COOLING.
    heat: float = 0.1
    #: See `Annealing`.
    focus: float = 0.7
    justifying: float = 0.0
    #: The energy of a unit of violation, in the cost of a unit of delay.
    strictness: float = 4.0
    #: See `Tabu`.
    tenure: int = 8
    thrift: float = 0.5


class Plan(NamedTuple):
    """A schedule, by point and by choice."""

    violation: int
    cost: int
    starts: Integers
    modes: Integers
    style: Style

    def rank(self) -> tuple[int, int]:
        return self.violation, self.cost


class ScheduleSearch:
    def __init__(self, schedule: Schedule, seed: int) -> None:
        self.random = Random(seed)
        self.numbers = np.random.default_rng(self.random.getrandbits(32))
        layout = self.layout = Layout(schedule)
        self.annealing = Annealing(layout, self.random.getrandbits(64))
        self.tabu = Tabu(layout, self.random.getrandbits(64)) if suits_tabu(layout) else None
        self.scale = _scale(layout)
        self.pool: list[Plan] = []
        self.work = self.n_episodes = 0
        #: The cost of the best solution that anyone has, and a plan for it until it is in the pool.
        self.to_beat = UNBOUNDED
        self._adopted: Plan | None = None
        #: Its best plan that has not been taken, and the least cost of one in this episode.
        self._found: Plan | None = None
        self._least = UNBOUNDED
        self.style = self._first_style()
        #: The work at which the episode began and at which annealing ends.
        self._span: range | None = None
        self._round = range(FIRST_ROUND * layout.n)
        #: The mean distance between the plans when this round had filled the pool.
        self._spread = 0.0

    @property
    def shop(self) -> Any:
        return self.tabu if self.style.is_tabu else self.annealing

    def adopt(self, values: Integers, is_own: bool = False) -> None:
        """Hears of the best solution, by variable. The next episode starts there."""
        starts, modes = self.layout.read(values)
        self.to_beat = self.annealing.evaluate(starts, modes)
        self._adopted = None if is_own else Plan(0, self.to_beat, starts, modes, self.style)

    def advance(self, effort: int) -> int:
        """Searches for about so much effort, and returns the effort that it took."""
        before = self.work
        if self._span is None:
            self._begin_episode()
        else:
            self._continue_episode(self._span, effort)
        self.work = STEERING + (self.tabu.work if self.tabu else 0) + self.annealing.work
        self.annealing.work += STEERING
        return int(self.work - before)

    def take(self) -> Plan | None:
        """A plan that seems to beat the best solution, if it has a new one."""
        found, self._found = self._found, None
        return found if found and found.cost < self.to_beat else None

    def _continue_episode(self, span: range, effort: int) -> None:
        if self.style.is_tabu:
            patience = max(PATIENCE, self.shop.n_moves // TABU_EPISODES)
            is_over = not self.shop.run(effort, patience)
        else:
            cooling = COOLING ** ((self.work - span.start) / len(span))
            heat = max(self.style.heat, GROUPED_HEAT * self.style.grouped)
            self.annealing.temperature = heat * self.scale / cooling
            self.annealing.run(min(effort, len(span) // 32))
            is_over = self.work >= span.stop
        self._note_record()
        if is_over:
            self._span = None
            self._admit(self._record())

    def _record(self) -> Plan:
        shop = self.shop
        starts, modes = shop.best_starts.copy(), shop.best_modes.copy()
        return Plan(shop.best_violation, shop.best_cost, starts, modes, self.style)

    def _note_record(self) -> None:
        cost = self.shop.best_cost
        if not self.shop.best_violation and cost < min(self._least, self.to_beat):
            self._least = cost
            if not self._found or cost < self._found.cost:
                self._found = self._record()

    def _begin_episode(self) -> None:
        self.n_episodes += 1
        if self.work >= self._round.stop:
            self._begin_round()
        is_filling = len(self.pool) < self._capacity()
        parents = [self._adopted] if self._adopted else []
        if not parents and not is_filling:
            parents = self.random.sample(self.pool, min(len(self.pool), 2))
        if self.pool:
            self.style = self._varied(min(parents or self.pool, key=Plan.rank))
        self._adopted, self._least = None, UNBOUNDED
        shop, style = self.shop, self.style
        shop.work += PER_EPISODE
        shop.forget()
        shop.inserting, shop.grouped = style.inserting, style.grouped
        if parents:
            self._blend(parents[0], parents[-1])
        else:
            for _ in range(N_DISPATCHES):
                self._dispatch()
            self._blend(self._record(), self._record())
        self._note_record()
        length = max(PER_POINT * shop.n, self.work // ANNEALING_EPISODES)
        self._span = range(self.work, self.work + length)
        if style.is_tabu:
            shop.tenure, shop.thrift = style.tenure, style.thrift
        else:
            shop.focus, shop.justifying = style.focus, style.justifying
            shop.reassigning = REASSIGNING * (len(self.layout.n_modes) > 1)
            shop.penalty = style.strictness * self.scale / self.layout.mean_length
        shop.begin()

    def _capacity(self) -> int:
        return TABU_POOL if self.style.is_tabu else ANNEALING_POOL

    def _begin_round(self) -> None:
        """The plans of tabu search have grown alike by now, so only the best stays."""
        self._round = range(self.work, 2 * self.work)
        if self.style.is_tabu:
            self.pool = self.pool[:1]

    def _first_style(self) -> Style:
        is_makespan = len(self.layout.goals) == 1
        return Style(
            is_tabu=bool(self.tabu),
            inserting=not self.tabu,
            grouped=self.annealing.has_cycles,
            heat=0.06 if is_makespan else 0.5,
            justifying=0.5 * (is_makespan and self._may_justify()),
        )

    def _varied(self, plan: Plan) -> Style:
        """The style that made a plan, with some settings drawn again."""
        style, has_cycles = plan.style, self.annealing.has_cycles
        changes: dict[str, Any] = {
            "inserting": self.random.random() < 0.6 or self.layout.n_fixed > 0,
            "heat": style.heat * self._between(0.4, 2.5),
            "focus": self.random.uniform(0.3, 0.95),
            "justifying": self.random.choice([0.1, 0.5, 1]) * self._may_justify(),
            "tenure": round(self._between(*TENURES)),
            "thrift": self._between(0.1, 1),
        }
        style = style._replace(**{k: v for k, v in changes.items() if self.random.random() < 0.3})
        if plan.violation:  # tabu search is blind to deadlines
            style = style._replace(is_tabu=False, strictness=min(2 * style.strictness, 1e6))
        if has_cycles:
            style = style._replace(grouped=style.grouped != (self.random.random() < 0.35))
            # Without units, only the order on each machine is sure to give the same schedule again.
            return style._replace(inserting=style.grouped or self.layout.n_fixed > 0)
        return style._replace(inserting=True) if style.justifying else style

    def _may_justify(self) -> bool:
        """It pays on cumulative resources, and ignores maximal lags."""
        return len(self.layout.fields) > 0 and not self.annealing.has_cycles

    def _between(self, least: float, most: float) -> float:
        return float(least * (most / least) ** self.random.random())

    def _dispatch(self) -> None:
        """By a random priority rule, from the cheapest modes."""
        layout = self.layout
        modes = self.numbers.integers(layout.n_modes)
        for choice, prices in layout.schedule.cost.of_choices.parts:
            modes[layout.choices[choice]] = np.argmin(prices + self.numbers.random(len(prices)))
        self.shop.set_modes(modes)
        starts = self.shop.dispatch(
            window=max(MAX_TRIALS // (layout.n + len(layout.uses.rows)), 2),
            urgency=self._between(0.02, 1),
            brevity=self._between(0.01, 1),
            thrift=self._between(1, 8),
            noise=self._between(0.05, 1) * layout.mean_length,
        )
        self.shop.load(starts)

    def _blend(self, first: Plan, second: Plan) -> None:
        share = self.random.uniform(0.3, 0.7)
        keys = first.starts + (share * (second.starts - first.starts)).astype(np.int64)
        is_second = self.numbers.random(len(first.modes)) < share
        self.shop.set_modes(np.where(is_second, second.modes, first.modes))
        self.shop.load(keys.tolist())

    def _admit(self, plan: Plan) -> None:
        """Then drops the plan that is nearest to a better one, if too near, or else the worst."""
        pool = self.pool = sorted([plan, *self.pool], key=Plan.rank)
        starts = np.array([each.starts for each in pool])
        distances = [np.abs(starts[:k] - starts[k]).mean(axis=1) for k in range(1, len(pool))]
        if len(pool) <= self._capacity():
            self._spread = float(np.concatenate(distances).mean()) if distances else 0.0
            return
        left = max(self._round.stop - self.work, 0) / len(self._round)
        nearest = [each.min() for each in distances]
        is_crowded = min(nearest) <= SPACING * self._spread * left
        del pool[1 + nearest.index(min(nearest)) if is_crowded else -1]


def _scale(layout: Layout) -> float:
    """About what it costs to delay one goal by the length of a task."""
    weights, curves, of_choices, _ = layout.schedule.cost
    costs = [weight * layout.mean_length for weight in weights.values()]
    costs += [curve.costs[-1] - curve.costs[0] for curve in curves]
    costs = costs or [max(terms) - min(terms) for _, terms in of_choices.parts]
    return sum(costs) / len(costs) if any(costs) else layout.mean_length
