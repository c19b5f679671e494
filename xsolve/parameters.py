"""The parameters that set policy: shares of time, budgets and thresholds.

They change how fast an answer comes, never the answer. They are not part of the public interface.
A constant that belongs to an algorithm stays beside that algorithm. Tests set parameters with
`overridden`, and tuning scripts with XSOLVE_PARAMETERS="name=value,name=value".

Work is measured in *effort*: a unit is about one read of a domain, or three nanoseconds.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from xsolve.errors import OptionError

Number = TypeVar("Number", int, float)

MAX_EFFORT = 1 << 60


class Declaration(NamedTuple):
    default: int | float
    least: int | float
    most: int | float
    meaning: str


def parameter(default: Number, least: Number, most: Number, meaning: str) -> Number:
    return Declaration(default, least, most, meaning)  # type: ignore[return-value]


class Parameters:
    """Read a parameter when it is needed, not on import, so that tests can override it."""

    # Scheduling the portfolio
    first_slice = parameter(1_000_000, 1, MAX_EFFORT, "The least effort of a member's turn.")
    slices_per_doubling = parameter(60, 1, 10**6, "Turns in which a thread's effort doubles.")
    posting_effort = parameter(2000, 0, 10**9, "The effort of posting one flat constraint.")
    network_mebibytes = parameter(200, 0, 10**9, "Past this, idle networks make room for new ones.")
    copy_delay = parameter(2.0, 0, 1e6, "Slices that a member lags behind before a copy helps.")
    streak_bonus = parameter(30.0, 0, 1e6, "Share added if every slice gains, at the best rate.")
    recency_bonus = parameter(6.0, 0, 1e6, "Share added if the latest gains are all one member's.")
    near_horizon_bonus = parameter(4.0, 0, 1e6, "Times a share is added if a proof is in sight.")
    far_horizon_share = parameter(0.3, 0.001, 1, "Part of a share kept if no proof is in sight.")
    notable_rise = parameter(0.04, 0, 1, "A rise of the bound by this part of the gap is a gain.")
    shared_lbd = parameter(4, 0, 1000, "The largest LBD of a clause that jobs trade.")
    shared_size = parameter(30, 0, 1000, "The most atoms in a clause that jobs trade.")
    cube_look_interval = parameter(300_000, 1, MAX_EFFORT, "Effort between looks for an idle job.")
    counting_delay = parameter(50_000_000, 0, MAX_EFFORT, "Effort before maxsd's first turn.")
    survey_delay = parameter(30_000_000, 0, MAX_EFFORT, "Effort before the survey for mxClq, BTD.")
    survey_effort = parameter(3000, 0, 10**9, "Effort of that survey, per variable or constraint.")
    survey_max_size = parameter(200_000, 0, 10**9, "The most variables and constraints surveyed.")
    proposing_trial = parameter(15_000_000, 1, MAX_EFFORT, "Effort of a local search on trust.")
    proposing_least_use = parameter(0.1, 0.001, 1, "Part of a share that a local search keeps.")

    # Fragments and components
    fragment_share = parameter(1.0, 0.001, 1e6, "The share of LNS on fragments.")
    fragment_least_model = parameter(3000, 0, 10**9, "The free variables that a model needs.")
    fragment_first_size = parameter(200, 1, 10**9, "Occurrences of the first one's variables.")
    fragment_effort = parameter(1_000_000, 1, MAX_EFFORT, "Effort of the search in a fragment.")
    component_share = parameter(4.0, 0.001, 1e6, "The share of the search by components.")
    component_delay = parameter(20_000_000, 0, MAX_EFFORT, "Effort before it looks for any.")
    max_hubs = parameter(500, 0, 10**9, "The most variables that the components may share.")
    least_part = parameter(20, 1, 10**9, "Smaller components are solved together.")
    part_effort = parameter(1_000_000, 1, MAX_EFFORT, "Effort of a part's first search.")

    # Cores and hints
    core_patience = parameter(4_000_000, 1, MAX_EFFORT, "Fruitless effort before assuming more.")
    core_round_effort = parameter(20_000, 1, 10**9, "Effort of the interpreted work for one core.")
    core_many_terms = parameter(1000, 0, 10**9, "With more terms, cores are sought in windows too.")
    core_window = parameter(32, 1, 10**6, "The terms in such a window.")
    repair_effort = parameter(150_000_000, 0, MAX_EFFORT, "For each of a hint's two searches.")
    repair_effort_per_constraint = parameter(5000, 0, 10**9, "What a large network adds to that.")

    # Local search
    local_search_delay = parameter(15_000_000, 0, MAX_EFFORT, "Effort before its first turn.")
    top_rank_share = parameter(100.0, 0, 1e6, "Share added while it lowers a dominant decision.")

    # Schedules
    schedule_delay = parameter(3_000_000, 0, MAX_EFFORT, "Effort before the search on a schedule.")
    schedule_recognition = parameter(50, 0, 10**9, "More delay for each flat constraint.")
    schedule_max_times = parameter(10_000, 0, 10**9, "A schedule with more times is not searched.")
    schedule_share = parameter(80.0, 0.001, 1e6, "Its share while it leads and makes progress.")
    schedule_patience = parameter(
        15, 0, 10**9, "Times its size cubed: effort that it gets on trust."
    )
    schedule_least_use = parameter(0.003, 0.0001, 1, "Part of that share that it always keeps.")

    # Routes and permutations
    order_recognition_cells = parameter(
        150_000_000, 0, MAX_EFFORT, "Cells of tables that recognising an order may compute."
    )
    order_delay = parameter(5_000_000, 0, MAX_EFFORT, "Effort before the search on an order.")
    order_share = parameter(60.0, 0.001, 1e6, "Its share while it makes progress.")
    order_patience = parameter(50, 0, 10**9, "Times n^4: its effort on trust while it leads.")
    order_least_use = parameter(0.003, 0.0001, 1, "Part of that share that it always keeps.")

    # Bounds on schedules
    workload_delay = parameter(20_000_000, 0, MAX_EFFORT, "Effort before relaxing a schedule.")
    workload_share = parameter(6.0, 0.001, 1e6, "The share of such a bound at first.")
    workload_patience = parameter(10**8, 1, MAX_EFFORT, "Fruitless effort that quarters it.")
    workload_max_tasks = parameter(3000, 0, 10**9, "A schedule with more tasks is not relaxed.")
    strengthened_share = parameter(5.0, 0.001, 1e6, "Of the search with redundant workloads.")
    sequence_bound_steps = parameter(2000, 1, 10**9, "Steps of the bound on a sequence's times.")

    # The relaxation
    bounding_delay = parameter(
        30_000_000, 0, MAX_EFFORT, "Effort before the members that bound costs of pairs start."
    )
    dolls_share = parameter(8.0, 0.01, 100.0, "The share of Russian doll search, at first.")
    dolls_half_life = parameter(2_000_000_000, 1, MAX_EFFORT, "Its effort when that has halved.")
    dolls_trial = parameter(
        20_000_000, 0, MAX_EFFORT, "Its effort on a case before it may give up."
    )
    dolls_horizon = parameter(
        20_000_000_000, 0, MAX_EFFORT, "It gives up if the proof would take more effort."
    )
    symmetry_delay = parameter(200_000_000, 0, MAX_EFFORT, "Effort before symmetries are sought.")
    symmetry_effort = parameter(300_000_000, 0, MAX_EFFORT, "Effort limit for finding symmetries.")
    symmetry_share = parameter(1.5, 0.01, 100.0, "The share of each search without symmetries.")
    packing_effort = parameter(
        100_000_000, 0, MAX_EFFORT, "Effort limit for pricing the items of like bins."
    )
    lp_share = parameter(10.0, 0, 1e6, "Its share on a linear model: that of all other members.")
    lp_least_share = parameter(0.2, 0.001, 1e6, "Its share where it does not help.")
    lp_first_descent = parameter(3_000_000, 1, MAX_EFFORT, "The least effort between restarts.")
    lp_descents_per_doubling = parameter(12, 1, 10**6, "Descents in which its effort doubles.")

    # Presolve
    shortest_chain = parameter(
        300, 2, 10**9, "Presolve adds up a chain of at least so many equations into one."
    )
    renumbering_gain = parameter(0.05, 0, 1, "Renumbering must drop this part of the variables.")

    # Posting
    max_eager_distinct = parameter(
        2000, 1, 10**9, "A larger allDifferent filters only the entries whose bounds change."
    )

    # Explanations and what-if questions
    first_step_share = parameter(
        0.7, 0.01, 1.0, "The most of the time limit that the first step of a query may take."
    )
    diverse_step_effort = parameter(
        3 * 10**8, 1, MAX_EFFORT, "What the search for each further diverse solution may spend."
    )
    max_guarded_constraints = parameter(
        50_000, 1, 10**9, "More constraints get no switches: fresh runs first make them fewer."
    )
    small_rules_patience = parameter(
        8, 0, 1000, "The effort for the smallest rules alone, over that of setting up the instance."
    )
    max_unguarded_rules = parameter(
        16, 0, 10**9, "Among this many rules, a clash is sought by fresh runs alone."
    )
    clash_refinement_effort = parameter(
        10**8,
        0,
        MAX_EFFORT,
        "With no time limit, a long clash may stall on hard questions so long.",
    )
    hard_question_effort = parameter(10**7, 0, MAX_EFFORT, "From here on, a question is hard.")
    fix_optimisation_effort = parameter(
        10**9, 1, MAX_EFFORT, "With no time limit, what each run may spend on a fix's cost."
    )

    # Certificates
    proof_turn = parameter(5_000_000, 1, MAX_EFFORT, "Effort of one turn of a certifying search.")
    proof_cores = parameter(2000, 2, 10**6, "The most cores that a certifying search relaxes.")
    proof_rows = parameter(20_000, 0, 10**9, "The most rows of a certificate's relaxation.")
    proof_simplex = parameter(30_000_000, 1, MAX_EFFORT, "Effort for solving that relaxation.")
    proof_clause = parameter(200, 0, 400, "The longest clause that becomes one of its rows.")
    proof_lemma_values = parameter(4096, 0, 1 << 16, "The most values of a maximum in its rows.")
    proof_words = parameter(1 << 28, 1, 1 << 29, "The most 32-bit words that a proof log may take.")

    def __init__(self) -> None:
        for name, declaration in declarations().items():
            setattr(self, name, declaration.default)

    def set(self, name: str, value: Any) -> None:
        declaration = declarations().get(name)
        if declaration is None:
            raise OptionError(name, "there is no such parameter")
        try:
            number = type(declaration.default)(value)
        except ValueError:
            number = None
        if number is None or not declaration.least <= number <= declaration.most:
            cause = f"{value!r} is not a number from {declaration.least} to {declaration.most}"
            raise OptionError(name, cause)
        setattr(self, name, number)


def declarations() -> dict[str, Declaration]:
    return {name: each for name, each in vars(Parameters).items() if type(each) is Declaration}


@contextmanager
def overridden(**values: float) -> Iterator[None]:
    """Sets parameters for the whole process, until the block ends."""
    before = dict(vars(PARAMETERS))
    try:
        for name, value in values.items():
            PARAMETERS.set(name, value)
        yield
    finally:
        vars(PARAMETERS).update(before)


def _from_environment() -> Parameters:
    parameters = Parameters()
    for setting in filter(None, os.environ.get("XSOLVE_PARAMETERS", "").split(",")):
        name, _, value = setting.partition("=")
        parameters.set(name.strip(), value)
    return parameters


PARAMETERS = _from_environment()
