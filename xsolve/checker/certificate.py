"""Reads a certificate as a stream, and says whether it proves what a solver's output claims."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO

from xsolve.checker.steps import StepError, Steps, integer, spelt
from xsolve.errors import CertificateError, InstanceError
from xsolve.model.instance import Instance, Objective
from xsolve.xcsp3.check import Verdict, check_output
from xsolve.xcsp3.compression import decompressed
from xsolve.xcsp3.syntax import quote

FORMAT, VERSION = "xsolve-certificate", 1
STATUSES = ("UNSATISFIABLE", "OPTIMUM FOUND", "SATISFIABLE", "UNKNOWN")
CHUNK = 1 << 18
MAX_LINE = 1 << 24


@dataclass(frozen=True)
class Claim:
    """No solution is better than the bound, or there is none at all if the bound is None.

    A bound is a cost as `Objective.cost` gives it, made a tuple if it is a number.
    """

    bound: tuple[int, ...] | None

    def words(self, instance: Instance) -> str:
        if self.bound is None or instance.objective is None:
            return "unsatisfiable"
        return f"bound {instance.objective.format_cost(self.bound)}"


def as_tuple(cost: int | tuple[int, ...]) -> tuple[int, ...]:
    return cost if isinstance(cost, tuple) else (cost,)


def verify(
    instance: Instance, stream: IO[bytes], progress: Callable[[int], object] | None = None
) -> Claim | None:
    """Returns what the certificate proves, if anything. Raises CertificateError at a wrong line.

    `progress` hears the number of lines read, every so often.
    """
    number = 0

    def lines() -> Iterator[bytes]:
        nonlocal number
        rest = b""
        for chunk in decompressed(stream, CHUNK):
            *whole, rest = (rest + chunk).split(b"\n")
            for number, line in enumerate(whole, number + 1):  # noqa: B020, B007
                yield line
            if len(rest) > MAX_LINE:
                number += 1
                raise StepError(f"the line is longer than {MAX_LINE} bytes")
            if progress:
                progress(number)
        number += 1
        raise StepError("the certificate ends before it reaches a contradiction")

    try:
        source = lines()
        _read_version(next(source))
        claim = _read_claim(next(source), instance.objective)
        if claim is None:
            return None
        steps = Steps(instance, claim.bound)
        while not steps.refuted:
            steps.check(next(source))
    except StepError as error:
        raise CertificateError(str(error), number) from None
    except InstanceError as error:
        raise CertificateError(error.cause, number) from None
    except (MemoryError, RecursionError, OverflowError):
        raise CertificateError("the step is too large to check", number) from None
    return claim


def _read_version(line: bytes) -> None:
    words = line.split()
    if len(words) != 2 or words[0] != FORMAT.encode():
        raise StepError(f"this is not a certificate: it does not begin with {FORMAT!r}")
    if words[1] != b"%d" % VERSION:
        raise StepError(
            f"the format has version {spelt(words[1])}, and this xsolve reads {VERSION}"
        )


def _read_claim(line: bytes, objective: Objective | None) -> Claim | None:
    words = line.split()
    if words == [b"claim", b"nothing"]:
        return None
    if words == [b"claim", b"unsatisfiable"]:
        return Claim(None)
    if words[:2] != [b"claim", b"bound"]:
        raise StepError("expected 'claim unsatisfiable', 'claim bound' or 'claim nothing'")
    if objective is None or objective.is_pareto or len(words) - 2 != objective.n_entries:
        raise StepError("the bound does not fit the instance's objective")
    return Claim(as_tuple(objective.stored_cost(list(map(integer, words[2:])))))


def check_answer(
    instance: Instance,
    output: str,
    proof: IO[bytes] | None,
    progress: Callable[[int], object] | None = None,
) -> tuple[Verdict, Claim | None]:
    """Given a certificate, whatever the output states and that does not prove is a violation."""
    verdict = check_output(instance, output)
    if proof is None or verdict.violations:
        return verdict, None
    if not (verdict.statuses or verdict.has_solution) or set(verdict.statuses) - set(STATUSES):
        return replace(verdict, violations=("the output has no status that can be checked",)), None
    try:
        claim = verify(instance, proof, progress)
    except CertificateError as error:
        return replace(verdict, violations=(f"the certificate fails: {error}",)), None
    return replace(verdict, violations=tuple(_unproved(instance, verdict, claim))), claim


def _unproved(instance: Instance, verdict: Verdict, claim: Claim | None) -> list[str]:
    """The statements of an output that a verified claim does not prove."""
    objective = instance.objective
    proved = f"only the {claim.words(instance)}" if claim else "nothing"
    has_no_solution = claim is not None and claim.bound is None

    def is_proved(bound: tuple[int, ...]) -> bool:
        if not (objective and claim and claim.bound):
            return False
        return not objective.is_better(claim.bound, bound)

    def is_bound(text: str) -> bool:
        try:
            bound = tuple(map(integer, text.encode(errors="replace").split()))
        except StepError:
            return False
        if not objective or len(bound) != objective.n_entries:
            return False
        return is_proved(as_tuple(objective.stored_cost(bound)))

    holds = {
        "UNSATISFIABLE": has_no_solution,
        "OPTIMUM FOUND": verdict.cost is not None and is_proved(as_tuple(verdict.cost)),
        "SATISFIABLE": verdict.has_solution,
        "UNKNOWN": True,
    }
    statements = [f"s {status}" for status in dict.fromkeys(verdict.statuses) if not holds[status]]
    if not (statements or has_no_solution):
        statements = [f"the bound {quote(text)}" for text in verdict.bounds if not is_bound(text)]
    faults = [f"the output states {s}, but the certificate proves {proved}" for s in statements]
    if verdict.stated_cost is not None and not verdict.has_solution:
        faults.append(f"the cost {quote(verdict.stated_cost)} comes with no solution")
    return faults
