"""The second pass of a run: it proves the answer again, with a log, and writes the certificate.

The checker verifies each certificate before it is handed over. So reasoning that has no rule, and
any fault in this package, ends in "not certified" and never in a certificate that is refused later.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import copy_context
from typing import IO, NamedTuple

from xsolve.checker.certificate import FORMAT, VERSION, Claim, verify
from xsolve.errors import CertificateError, InstanceError
from xsolve.flat.model import FlatModel
from xsolve.model.instance import Instance
from xsolve.parameters import PARAMETERS
from xsolve.proof.attempts import Attempt, Cores, NotCertifiedError, Refutation
from xsolve.proof.flattening import Flattening
from xsolve.proof.log import LeapError
from xsolve.proof.relaxation import surrogate
from xsolve.util.halting import Halted, Stop, obey, poll

WATCH_SECONDS = 0.02

#: Says why the work must stop, in words that follow "because", or gives None.
Limit = Callable[[], "str | None"]


class Certification(NamedTuple):
    #: What the certificate proves, if anything.
    claim: Claim | None
    #: Why that is less than was asked for, if it is.
    obstacle: str | None = None


def _unlimited() -> None:
    return None


def certify(
    instance: Instance,
    claim: Claim,
    stream: IO[bytes],
    seed: int = 0,
    search_limit: Limit = _unlimited,
    writing_limit: Limit = _unlimited,
) -> Certification:
    """Writes a certificate to an empty stream that can be read back and truncated.

    If the search meets its limit first, the certificate is of a weaker bound, or of nothing.
    """
    prover = Prover(instance, claim, seed)
    obstacle = _attempted(prover.search, search_limit)
    proved = prover.proved()

    def write_and_verify() -> None:
        write_head(instance, proved, stream)
        prover.write(stream)
        stream.seek(0)
        verify(instance, stream, lambda _: poll())

    if proved and (failure := _attempted(write_and_verify, writing_limit)):
        proved, obstacle = None, failure
    if not proved:
        stream.seek(0)
        stream.truncate()
        write_head(instance, None, stream)
    return Certification(proved, None if proved == claim else obstacle)


def write_head(instance: Instance | None, claim: Claim | None, stream: IO[bytes]) -> None:
    words = claim.words(instance) if claim and instance else "nothing"
    stream.write(f"{FORMAT} {VERSION}\nclaim {words}\n".encode())


def _attempted(work: Callable[[], None], limit: Limit) -> str | None:
    """Does the work, and returns why it could not be finished, if so."""
    stop, reasons = Stop(), []

    def watch() -> None:
        while not stop.wait(WATCH_SECONDS):
            if reason := limit():
                reasons.append(reason)
                stop.set()

    def obediently() -> None:
        obey(stop)
        work()

    if limit is not _unlimited:
        threading.Thread(target=watch, daemon=True).start()
    try:
        copy_context().run(obediently)
    except Halted:
        return reasons[0]
    except MemoryError:
        return "the proof outgrew the memory that it may take"
    except RecursionError:
        return "a term is nested too deeply"
    except LeapError:
        return "it rests on a leap over a cycle of bounds, for which there is no rule"
    except CertificateError as error:
        return f"the checker has no rule for a step: {error.cause}"
    except InstanceError as error:
        return error.cause
    except NotCertifiedError as error:
        return str(error)
    except Exception as error:  # the answer itself stands
        return f"of a fault in xsolve: {error!r}"
    finally:
        stop.set()
    return None


class Prover:
    """Searches for a contradiction, and keeps what it has proved if it is stopped."""

    def __init__(self, instance: Instance, claim: Claim, seed: int) -> None:
        self.instance, self.claim, self.seed = instance, claim, seed
        self.sign = -1 if instance.objective and instance.objective.maximize else 1
        self.attempts: list[Attempt] = []
        self.is_complete = False

    def search(self) -> None:
        self.flattening = flattening = Flattening(self.instance, self.claim.bound)
        if flattening.contradiction is None:
            flat = flattening.model()
            row = surrogate(flattening, flat)
            if row is not None and flattening.cannot_hold(row):
                flattening.contradiction = row
            else:
                self._refute(flat, row)
        self.is_complete = True

    def _refute(self, flat: FlatModel, row: int | None) -> None:
        bound = self.sign * self.claim.bound[0] if self.claim.bound else 0
        self.attempts.append(Refutation(self.flattening, flat, bound, self.seed, row))
        # An easy instance is spared a second network.
        if not self.attempts[0].take_turn(PARAMETERS.proof_turn) and flat.objective:
            self.attempts.append(Cores(self.flattening, flat, bound, self.seed))
        winner = None
        while not winner:
            winner = next(filter(self._wins, self.attempts), None)
        winner.proved, self.attempts = None, [winner]

    def _wins(self, attempt: Attempt) -> bool:
        return attempt.take_turn(PARAMETERS.proof_turn * (1 if type(attempt) is Cores else 2))

    def proved(self) -> Claim | None:
        """It keeps only the attempt that proves the most."""
        if self.is_complete:
            return self.claim
        bounds = {each: each.proved[0] for each in self.attempts if each.proved}
        if not bounds or not self.claim.bound:
            return None
        self.attempts = [max(bounds, key=bounds.__getitem__)]
        return Claim((self.sign * min(max(bounds.values()), self.sign * self.claim.bound[0]),))

    def write(self, stream: IO[bytes]) -> None:
        facts, fact = self.flattening.facts, self.flattening.contradiction
        if self.attempts:
            self.attempts.pop().write(stream)
        elif fact is not None and fact >= 0:
            stream.writelines(line.encode() for line in facts.needed_lines({fact}, set()))
            stream.write(b"i 0 %d\n" % fact)
