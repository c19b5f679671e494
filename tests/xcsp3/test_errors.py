"""What is wrong with a file is named, with its line."""

import random
import re

import pytest

from tests.fuzz.generator import random_instance
from tests.xcsp3.samples import document
from xsolve.errors import InstanceError, UnsupportedError
from xsolve.xcsp3.reader import read_instance


def intension(text):
    return document(f"<intension> {text} </intension>")


def table(rows):
    return document(f"<extension><list> x[] </list>\n<supports>{rows}</supports></extension>")


def group(template, args):
    return document(f"<group><intension>{template}</intension>\n<args>{args}</args></group>")


def declaring(variables):
    return document(variables=variables)


def nested(depth, leaf="x[0]"):
    return "neg(" * depth + leaf + ")" * depth


TWO_OBJECTIVES = "<objectives><minimize>x[0]</minimize><minimize>x[1]</minimize></objectives>"
INVALID = {
    "line 1: the file is empty": "",
    "line 1: not an XCSP3 instance": "<html/>",
    "line 1: the instance has type COP but no": document().replace('"CSP"', '"COP"'),
    "line 3: the file is truncated: <constraints>": document().partition("</constraints")[0],
    "line 5: not well-formed": document() + "<more/>",
    "line 2: the variable 'v' is declared twice": declaring('<var id="v">1</var>' * 2),
    "line 2: as names the undeclared variable 'w'": declaring('<var id="v" as="w"/>'),
    "line 2: the domain of <var> is empty": declaring('<var id="v"> 2..1 </var>'),
    "line 2: expected a size": declaring('<array id="v" size="3"> 1 </array>'),
    "line 3: undeclared variable 'y'": intension("eq(y,1)"),
    "line 3: an index of 'x[3]' is out of the range 0..2": intension("x[3]"),
    "line 3: 'x[0][0]' does not fit the declaration x[3]": intension("x[0][0]"),
    "line 3: an index of 'x[0]' is out of the range 1..3": intension("x[0]").replace(
        "<array", "<array startIndex='1'"
    ),
    "line 3: the matrix 'x[]' needs two": document(
        "<lex><matrix>x[]</matrix><operator>lt</operator></lex>"
    ),
    "line 3: the matrix 'x[0][][0]' needs two": document(
        "<element><matrix>x[0][][0]</matrix><index>0 0</index><value>1</value></element>",
        '<array id="x" size="[2][2][2]"> 0 1 </array>',
    ),
    "line 3: sub has 3 operands but takes 2": intension("sub(1,2,3)"),
    "line 3: missing ')'": intension("eq(1,2"),
    "line 3: unexpected '2'": intension("add(1 2)"),
    "line 3: set(...) may only": intension("eq(1,set(1))"),
    "line 3: '%0' is no parameter": intension("eq(%0,1)"),
    "line 3: unexpected text 'oops'": document("oops"),
    "line 3: lists of different lengths: <list> has 3, <coeffs> has 2": document(
        "<sum><list>x[]</list><coeffs>1 2</coeffs><condition>(eq,1)</condition></sum>"
    ),
    "line 4: the tuple '(1,2)' has 2 entries instead of 3": table("(0,0,0)(1,2)"),
    "line 4: expected an integer, found '1..2'": table("(0,0,1..2)"),
    "line 4: expected a tuple": table("(0,0,0)(1,2"),
    "line 4: 1 arguments for a template that takes 2": group("eq(%0,%1)", "x[0]"),
    "line 4: undeclared variable 'z'": group("eq(%0,%1)", "x[0] z"),
}
UNSUPPORTED = {
    "line 1: instances of type 'WCSP'": document().replace('"CSP"', '"WCSP"'),
    "line 1: XCSP 2.x": "<instance><presentation/></instance>",
    "line 2: variables of type 'set'": declaring('<var id="v" type="set"/>'),
    "line 2: real variables": declaring('<var id="v"> [0.5,1] </var>'),
    "line 2: infinite bounds": declaring('<var id="v"> 0..+infinity </var>'),
    "line 2: more than 10,000,000 variables": declaring('<array id="v" size="[9999][9999]"/>'),
    "line 3: the constraint <adhoc>": document("<adhoc/>"),
    "line 3: <size> in <allEqual>": document("<allEqual><list>x[]</list><size/></allEqual>"),
    "line 3: the attribute mode='a' of <list>": document(
        "<allEqual><list mode='a'>x[]</list></allEqual>"
    ),
    "line 3: soft constraints": document("<allEqual type='soft'> x[] </allEqual>"),
    "line 3: unknown operator 'sqrt'": intension("sqrt(4)"),
    "line 3: more than 200 levels": intension(nested(10_000)),
    "line 3: more than 20,000,000 entries": document("<allEqual> 1x999999999 </allEqual>"),
    "line 3: elements nested more than": document("<block>" * 5000 + "</block>" * 5000),
    "line 3: the integer '9999": intension("9" * 5000),
    "line 4: more than 200 levels": group(nested(150, "%0"), nested(150)),
    "line 4: the integer '4611686018427387904' exceeds": table(f"(0,0,{2**62})"),
    "line 4: an objective of type lex": document(
        after=TWO_OBJECTIVES.replace("<minimize", '<minimize type="lex"')
    ),
    "line 3: soft constraints are not supported: the attribute cost": document(
        "<instantiation cost='2'><list>x[0]</list><values>1</values></instantiation>"
    ),
    "this is FlatZinc": b"var 1..3: x :: output_var;\nconstraint int_ne(x,2);\nsolve satisfy;",
    "this is a MiniZinc model": b"% Queens\nint: n = 8;\narray[1..n] of var 1..n: q;\n",
    "this is a DIMACS formula": b"c two clauses\r\np cnf 2 2\r\n1 -2 0\r\n2 0\r\n",
    "this is a DIMACS graph": b"p edge 2 1\ne 1 2\n",
    "this is a pycsp3 model": '"""\nconstraint on x\n"""\nfrom pycsp3 import *\n'.encode("utf-16"),
    "this is a solver's output": b"o 3\ns OPTIMUM FOUND\n",
    "zip files": b"PK\x03\x04 and so on",
}


@pytest.mark.parametrize("message", [*INVALID, *UNSUPPORTED])
def test_message(message):
    with pytest.raises(InstanceError) as caught:
        read_instance((INVALID | UNSUPPORTED)[message])
    assert str(caught.value).startswith(message)
    assert isinstance(caught.value, UnsupportedError) == (message in UNSUPPORTED)


def test_the_deepest_nesting_can_be_evaluated():
    text = document("<not>" * 60 + f"<intension>{nested(200)}</intension>" + "</not>" * 60)
    instance = read_instance(text)
    assert instance.is_solution([1, 0, 0])
    assert not instance.is_solution([0, 0, 0])


JUNK = [*"()[]{},*%-+ x0∁≠²", "", "..", "%...", "%9", "x[]", "set(", "9" * 30, "1x0", "c9", "()"]


def mutate(text, rng):
    tokens = re.findall(r"</?\w+|\w+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        # Mostly outside the markup, where the XML parser would catch it first.
        depths = [0]
        for token in tokens:
            depths.append(1 if token.startswith("<") else 0 if token == ">" else depths[-1])
        spots = [i for i in range(len(tokens)) if not depths[i] and not depths[i + 1]]
        spot = rng.choice(spots) if rng.random() < 0.8 else rng.randrange(len(tokens))
        other = rng.choice(JUNK) if rng.random() < 0.6 else tokens[rng.choice(spots)]
        tokens[spot] = other + tokens[spot] * rng.randint(0, 1)
    return "".join(tokens)


def drop_or_empty_an_element(text, rng):
    found = rng.choice(list(re.finditer(r"(<\w+[^<>]*>)[^<>]*(</\w+>)", text)))
    replacement = rng.choice(["", found[1] + found[2], found[0] * 2])
    return text[: found.start()] + replacement + text[found.end() :]


def damaged_instance(seed):
    rng = random.Random(seed)
    head, marker, tail = random_instance(seed).partition("<constraints>")
    damage = rng.choice([mutate, mutate, drop_or_empty_an_element])
    if rng.random() < 0.15:
        return damage(head, rng) + marker + tail
    return head + damage(marker + tail, rng)


def test_damaged_text_gives_a_model_or_one_clean_line():
    refused = 0
    for seed in range(1000):
        try:
            instance = read_instance(damaged_instance(seed).encode())
            instance.violations([variable.domain.max for variable in instance.variables])
        except InstanceError as error:
            assert error.line > 0 and str(error).isprintable(), seed
            refused += 1
    assert 300 < refused < 1000
