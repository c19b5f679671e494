"""Certifies the true answer to a random instance, and tries to get false ones past the checker."""

import io
import random
import re
from collections import Counter
from dataclasses import replace
from itertools import product

from tests.fuzz.brute import brute_force
from tests.fuzz.generator import random_instance
from xsolve.checker.certificate import Claim, as_tuple, verify
from xsolve.checker.parts import parts
from xsolve.checker.steps import StepError, Steps
from xsolve.errors import CertificateError, InstanceError
from xsolve.model.constraints import Intension, IntensionGroup
from xsolve.parameters import overridden
from xsolve.proof.certify import certify
from xsolve.xcsp3.reader import read_instance

NUMBER = re.compile(r"(?<![\w\[%\"])\d+")


def certificate_of(instance, optimum, seed=0):
    """That no solution beats the optimum, or that there is none if that is None."""
    claim, stream = Claim(None if optimum is None else as_tuple(optimum)), io.BytesIO()
    # Short turns let core-guided search and every heuristic take part.
    with overridden(proof_turn=(1, 300, 10**6)[seed % 3]):
        proved, obstacle = certify(instance, claim, stream, seed)
    assert proved == claim, obstacle
    return stream.getvalue()


def is_true(claim, instance, answer):
    count, optimum = answer
    if claim is None or not count:
        return True
    if claim.bound is None:
        return False
    best = as_tuple(optimum)
    return claim.bound >= best if instance.objective.maximize else claim.bound <= best


def is_accepted(instance, answer, certificate):
    """Raises AssertionError if the checker accepts a false claim."""
    try:
        claim = verify(instance, io.BytesIO(certificate))
    except CertificateError:
        return False
    assert is_true(claim, instance, answer), certificate.decode()
    return True


def mutated(certificate, rng):
    """It has a few lines dropped, repeated or swapped, or words changed."""
    head, claim, *lines = [line.split() for line in certificate.splitlines()]
    words = [word for line in lines for word in line]
    for _ in range(rng.choice([1, 1, 2, 5]) if lines else 0):
        line, other = rng.choice(lines), rng.choice(lines)
        place, change = rng.randrange(len(line)), rng.randrange(7)
        if change == 0 and len(lines) > 1:
            lines.remove(line)
        elif change == 1:
            lines.insert(rng.randrange(len(lines)), line.copy())
        elif change == 2:
            line[:], other[:] = other.copy(), line.copy()
        elif change == 3 and len(line) > 1:
            del line[place]
        elif change == 4:
            line.insert(place + 1, rng.choice(words))
        elif re.fullmatch(rb"-?\d+", line[place]):
            value = int(line[place])
            line[place] = b"%d" % rng.choice([-value, value - 1, value + 1, 0])
        else:
            line[place] = rng.choice(words)
    return b"".join(b" ".join(line) + b"\n" for line in (head, claim, *lines))


def overclaiming(certificate, instance):
    """The same steps, for a bound that is one better or for unsatisfiability."""
    head, claim, steps = certificate.split(b"\n", 2)
    *words, last = claim.split()
    if last != b"unsatisfiable":
        objective = instance.objective
        is_negated = len(words) - 2 in objective.negated
        better = b"%d" % (int(last) + (1 if objective.maximize == is_negated else -1))
        for claim in (b" ".join([*words, better]), b"claim unsatisfiable"):
            yield b"\n".join([head, claim, steps])


def neighbours(text, instance, rng):
    """Instances that lack one constraint, or have one number changed."""
    for k, c in enumerate(instance.constraints):
        if type(c) is not IntensionGroup:
            others = instance.constraints
            yield replace(instance, constraints=(*others[:k], Intension(1), *others[k + 1 :]))
    numbers = list(NUMBER.finditer(text))
    for found in rng.sample(numbers, min(4, len(numbers))):
        value = int(found[0]) + rng.choice([-1, 1])
        try:
            yield read_instance(f"{text[: found.start()]}{value}{text[found.end() :]}")
        except InstanceError:
            continue


def check_claims(seed):
    """Returns how many true and false claims the checker was shown."""
    text, rng, seen = random_instance(seed), random.Random(seed), Counter()
    instance = read_instance(text)
    answer = brute_force(instance)
    if answer.count and not instance.objective:
        return seen
    certificate = certificate_of(instance, answer.optimum, seed)
    assert is_accepted(instance, answer, certificate)
    claim = verify(instance, io.BytesIO(certificate))
    trials = [(instance, answer, each) for each in overclaiming(certificate, instance)]
    for neighbour in neighbours(text, instance, rng):
        if len(neighbour.variables) == len(instance.variables):
            other = brute_force(neighbour)
            if not is_true(claim, neighbour, other):
                trials.append((neighbour, other, certificate))
    for target, truth, false in trials:
        assert not is_accepted(target, truth, false)
        for _ in range(10):
            assert not is_accepted(target, truth, mutated(false, rng))
        seen["false"] += 11
    seen["true"] += 1
    return seen


def check_inferences(seed):
    """Denies random atoms. Some part must fail exactly if they leave the constraint no solution."""
    rng, instance, seen = random.Random(seed), read_instance(random_instance(seed)), Counter()
    for number in range(instance.first_numbers[-1]):
        c = instance.origin(number).constraint
        scope, n_parts = c.scope(), len(parts(c))
        if not scope:
            continue
        rows = [dict(zip([x.index for x in scope], row, strict=True)) for row in _grid(scope, rng)]
        for row in rows:
            holds = c.holds(row)
            # Around a solution nothing may fail. On a point that is none, something must.
            atoms = [
                (x.index, op, value, sign)
                for x in scope
                for op, value, sign in _around(x, row[x.index], rng, exactly=not holds)
            ]
            fails = any(fails_under(instance, number, place, atoms) for place in range(n_parts))
            assert fails != holds, (seed, c, row, atoms)
            seen[type(c).__name__, holds] += 1
    return seen


def fails_under(instance, number, place, atoms):
    checker = Steps(instance, None)
    checker.check(f"c 0 {number} {place}".encode())
    for k, (index, op, value, _) in enumerate(atoms, 1):
        checker.check(f"a {k} x{index} {op} {value}".encode())
    clause = " ".join(str(-k * atom[3]) for k, atom in enumerate(atoms, 1))
    try:
        checker.check(f"i 0 0 {clause}".encode())
    except StepError:
        return False
    return True


def _grid(scope, rng):
    rows = list(product(*(x.domain for x in scope)))
    return rng.sample(rows, min(len(rows), 12))


def _around(x, value, rng, exactly):
    """True atoms, as (operator, value, sign)."""
    if exactly or rng.random() < 0.3:
        return [("=", value, 1)]
    bounds = [(">=", value - rng.randrange(2), 1), (">=", value + 1 + rng.randrange(2), -1)]
    holes = [("=", other, -1) for other in x.domain if other != value]
    return [atom for atom in bounds + holes if rng.random() < 0.4]


def check_checker_seed(seed):
    check_inferences(seed)
    check_claims(seed)
