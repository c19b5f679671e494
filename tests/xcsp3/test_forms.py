"""Each form, read and evaluated, against its meaning written as a Python predicate."""
# ruff: noqa: E501

from itertools import product

import pytest

from tests.fuzz.brute import solutions
from tests.xcsp3.samples import document
from xsolve.model.constraints import Extension, IntensionGroup, Mdd, Regular
from xsolve.xcsp3.check import check_output
from xsolve.xcsp3.reader import read_instance
from xsolve.xcsp3.solution import format_solution

VARIABLES = '<array id="x" size="[2][2]"> -1..2 </array>'
NAMES = {"A": "x[0][0]", "B": "x[0][1]", "C": "x[1][0]", "D": "x[1][1]"}


def xml(spec):
    """`sum: list A B | condition (le,1)` stands for the element with these children."""
    if not spec.startswith("<"):
        head, _, body = spec.partition(": ")
        parts = [part.strip().partition(" ") for part in body.split("|")]
        inside = "".join(f"<{t.replace('@', ' ')}>{x}</{t.split('@')[0]}>" for t, _, x in parts)
        spec = f"<{head}>{inside}</{head.split()[0]}>"
    return " ".join(spell(word) for word in spec.split(" "))


def spell(word):
    padded = f" {word} "
    return "".join(
        NAMES[c] if c in NAMES and not (before + after).strip("()<>,'").strip("()<>,' ") else c
        for before, c, after in zip(padded, word, padded[2:], strict=False)
    )


CASES = {
    "<intension> eq(div(A,B), C) </intension>": lambda a, b, c, d: b != 0 and int(a / b) == c,
    "<intension> or(eq(B,0),eq(mod(A,B),1)) </intension>": lambda a, b, c, d: (a, b) == (1, 2),
    "<intension> A </intension>": lambda a, b, c, d: a == 1,
    "intension: function notin(A,set(B,add(C,1)))": lambda a, b, c, d: a not in (b, c + 1),
    "<clause> eq(A,1) not(eq(B,1)) </clause>": lambda a, b, c, d: a == 1 or b != 1,
    "instantiation: list x[][] | values -1x2 * +2": lambda a, b, c, d: (a, b, d) == (-1, -1, 2),
    "instantiation id='s' type='optimum' cost='7': list x[0][] | values 1 *": lambda a, b, c, d: a == 1,
    "refutation: list A B | values 0 1": lambda a, b, c, d: (a, b) != (0, 1),
    "extension: list A B | supports ( 0 , * ) (+1,-1)(7,7)": lambda a, b, c, d: a == 0 or (a, b) == (1, -1),
    "extension: list A B A | conflicts (0,*,0)(1,1,2)": lambda a, b, c, d: a != 0,
    "extension: list A | supports -1 1..2": lambda a, b, c, d: a != 0,
    "extension: list A | conflicts 1..1000000000": lambda a, b, c, d: a < 1,
    "extension: list A | supports -infinity..-1 2..+infinity": lambda a, b, c, d: a < 0 or a > 1,
    "extension: list A | conflicts 1 .. infinity": lambda a, b, c, d: a < 1,
    "extension type='hybrid-1': list A B | supports (1..+infinity,∁-infinity..0)": lambda a, b, c, d: a > 0 and b > 0,
    "extension: list A B | supports ": lambda a, b, c, d: False,
    "extension: list A B | conflicts ": lambda a, b, c, d: True,
    "extension type='hybrid-1': list A B | supports (0..1,∁{0, 2})(﹤0,≥2)": lambda a, b, c, d: (a in (0, 1) and b in (-1, 1)) or (a, b) == (-1, 2),
    "extension type='hybrid-2': list A B C | supports (*,﹥c0-1,c0+c1)": lambda a, b, c, d: b >= a and c == a + b,
    "extension type='hybrid': list A B | supports (≥2,*)(0,c0)": lambda a, b, c, d: a == 2 or a == b == 0,
    "regular: list A B | transitions (p,0,p)(p,0,q)(q,≠1,r) | start p | final r": lambda a, b, c, d: a == 0 and b != 1,
    "mdd: list A B | transitions (m,2,t)(r,0,m)(r,1,m)": lambda a, b, c, d: a in (0, 1) and b == 2,
    "stretch: list A B C | values 0 1 | widths 1..2 2..3 | patterns (0,1)": lambda *x: x[:3] in ((0, 1, 1), (1, 1, 1)),
    "<allDifferent> A add( B , 1 ) 2 </allDifferent>": lambda a, b, c, d: len({a, b + 1, 2}) == 3,
    "allDifferent: list A B | except 0": lambda a, b, c, d: a != b or a == 0,
    "allDifferent: matrix x[][]": lambda a, b, c, d: not {a, d} & {b, c},
    "allDifferent: matrix x[][1]": lambda a, b, c, d: b != d,
    "lex: matrix x[1][] | operator lt": lambda a, b, c, d: c < d,
    "element: matrix x[0][] | index C D | value 2": lambda a, b, c, d: c == 0 and (d, 2) in ((0, a), (1, b)),
    "element: matrix x[][0] | index B D | value 2": lambda a, b, c, d: d == 0 and (b, 2) in ((0, a), (1, c)),
    "allDifferent: list x[0][] | list x[1][] | except (0,1)": lambda a, b, c, d: (a, b) != (c, d) or (a, b) == (0, 1),
    "allEqual: list x[][0] | except 0": lambda a, b, c, d: len({a, c} - {0}) == 1,
    "allEqual: list A B | list C D": lambda a, b, c, d: (a, b) == (c, d),
    "allEqual: list A B | list C D | except (0,1)": lambda a, b, c, d: (a, b) == (c, d) or (0, 1) in ((a, b), (c, d)),
    "ordered: list A B C | lengths 1 D | operator le": lambda a, b, c, d: a < b and b + d <= c,
    "<ordered case='strictlyDecreasing'> A B </ordered>": lambda a, b, c, d: a > b,
    "lex: list A B | list 0 1 | operator gt": lambda a, b, c, d: (a, b) > (0, 1),
    "lex: matrix (A,B)(C,D) | operator lt": lambda a, b, c, d: (a, b) < (c, d) and (a, c) < (b, d),
    "<precedence> A B </precedence>": lambda a, b, c, d: a == -1 and b <= 0,
    "precedence: list A B | values@covered='true' 2 0": lambda a, b, c, d: (a, b) == (2, 0),
    "sum: list A B | coeffs -2 C | condition (gt,D)": lambda a, b, c, d: b * c - 2 * a > d,
    "sum: list x[][] | condition (notin,{0,2})": lambda *x: sum(x) not in (0, 2),
    "count: list A B C | values D 0 | condition (in,1..2)": lambda *x: sum(v in (0, x[3]) for v in x[:3]) in (1, 2),
    "nValues: list A B C | except 0 | condition (eq,D)": lambda a, b, c, d: len({a, b, c} - {0}) == d,
    "cardinality: list A B C | values@closed='true' 0 1 | occurs 1..2 D": lambda a, b, c, d: {a, b, c} == {0, 1} and a + b + c == d,
    "knapsack: list A B | weights 1 2 | condition (le,3) | profits 3 1 | condition (ge,C)": lambda a, b, c, d: a + 2 * b <= 3 and 3 * a + b >= c,
    "flow: list A B | balance 1 0 -1 | arcs (1,2)(2,5) | weights 1x2 | condition (eq,C)": lambda a, b, c, d: (a, b, c) == (1, 1, 2),
    "minimum: list A B | condition (eq,C)": lambda a, b, c, d: min(a, b) == c,
    "maximum: list@startIndex='1' A B | index@rank='last' C": lambda a, b, c, d: c == 1 + (b >= a),
    "minimumArg rank='first': list A B | condition (eq,C)": lambda a, b, c, d: c == (b < a),
    "element: list@startIndex='1' A 0 | index B | value C": lambda a, b, c, d: (b, c) in ((1, a), (2, 0)),
    "element: list A B | index@rank='first' C | condition (ge,1)": lambda a, b, c, d: c == 0 if a >= 1 else (b >= 1 and c == 1),
    "element: list A B | value C": lambda a, b, c, d: c in (a, b),
    "element: list A B | condition (notin,0..2)": lambda a, b, c, d: -1 in (a, b),
    "element: matrix@startColIndex='1' (0,1)(2,D) | index A B | value C": lambda a, b, c, d: (a, b, c) in ((0, 1, 0), (0, 2, 1), (1, 1, 2), (1, 2, d)),
    "<channel> A B </channel>": lambda a, b, c, d: {a, b} == {0, 1},
    "channel: list A | list@startIndex='1' B C": lambda a, b, c, d: (a, b) == (1, 0) or (a, c) == (2, 0),
    "channel: list A B | value C": lambda a, b, c, d: (a == 1) != (b == 1) and c == (b == 1),
    "circuit: list A B C | size D": lambda *x: x in ((1, 0, 2, 2), (2, 1, 0, 2), (0, 2, 1, 2)),
    "<circuit startIndex='-1'> A B </circuit>": lambda a, b, c, d: (a, b) == (0, -1),
    "noOverlap: origins A B | lengths 2 C": lambda a, b, c, d: c == 0 or a + 2 <= b or b + c <= a,
    "noOverlap zeroIgnored='false': origins A B | lengths 2 0": lambda a, b, c, d: b != a + 1,
    "noOverlap: origins (A,B)(C,D) | lengths (1,2)(1,2)": lambda a, b, c, d: a != c or abs(b - d) >= 2,
    "noOverlap: origins x[][] | lengths (1,2)(1,2)": lambda a, b, c, d: a != c or abs(b - d) >= 2,
    "noOverlap: origins (0,0)(1,1) | lengths x[][]": lambda a, b, c, d: a * b * c * d == 0 or min(a, b) <= 1 or min(c, d) < 0,
    "noOverlap: origins x[][] | lengths 1x4": lambda *x: len(set(x)) == 4,
    "cumulative: origins A B | lengths 2 1 | ends C D | heights 2 2 | condition (le,3)": lambda a, b, c, d: b not in (a, a + 1) and (c, d) == (a + 2, b + 1),
    "cumulative: origins A B | lengths 1 1 | heights 1 1 | condition (ge,1)": lambda a, b, c, d: False,
    "cumulative: origins A B | lengths 1 1 | heights 1 -1 | condition (ge,C)": lambda a, b, c, d: c == -1 or (c == 0 and a == b),
    "cumulative: origins A B | lengths 2 2 | heights 1 1 | condition (in,{0,2})": lambda a, b, c, d: a == b,
    "binPacking: list A B | sizes 1 2 | condition (ge,2)": lambda a, b, c, d: a == b,
    "binPacking: list A B | sizes 1 2 | limits 1 2": lambda a, b, c, d: (a, b) == (0, 1),
    "binPacking: list A | sizes 2 | loads C D": lambda a, b, c, d: (a, c, d) in ((0, 2, 0), (1, 0, 2)),
    "binPacking: list A | sizes 2 | conditions@startIndex='1' (le,1)(in,{0,2})": lambda a, b, c, d: a == 2,
    "element reifiedBy='D': list A B | value 2": lambda a, b, c, d: (d == 1) == (2 in (a, b)),
    "<intension hreifiedFrom='D'> lt(A,B) </intension>": lambda a, b, c, d: d != 1 or a < b,
    "<intension hreifiedTo='D'> lt(A,B) </intension>": lambda a, b, c, d: d == 1 or a >= b,
    "<not><intension> div(1,A) </intension></not>": lambda a, b, c, d: a in (-1, 2),
    "<xor><allEqual> A B </allEqual><intension> C </intension><intension> D </intension></xor>": lambda a, b, c, d: (a == b) ^ (c == 1) ^ (d == 1),
    "<ifThenElse><intension> A </intension><intension> B </intension><intension> C </intension></ifThenElse>": lambda a, b, c, d: (b if a == 1 else c) == 1,
    "<block><block><allEqual> A B </allEqual></block></block>": lambda a, b, c, d: a == b,
    "group: intension lt(%0,%2) | args x[0][] C | args 0 A add(D,1)": lambda a, b, c, d: a < c and d >= 0,
    "group: intension eq(%0,add(%...)) | args x[][] | args A B": lambda a, b, c, d: a == b and c == -d,
    "<group><sum><list> %... </list><condition>(in,%0)</condition></sum><args> 1..2 x[0][] </args><args> {0,4} C D </args></group>": lambda a, b, c, d: a + b in (1, 2) and c + d in (0, 4),
    "<group><allDifferent><list> %0 %1 </list><except> %2 </except></allDifferent><args> A B 0 </args></group>": lambda a, b, c, d: a != b or a == 0,
    "<group><instantiation><list> %1 </list><values> %0 </values></instantiation><args> 2 A </args><args> 0 B </args></group>": lambda a, b, c, d: (a, b) == (2, 0),
    "<group><regular><list> %0 </list><transitions>(p,0,p)(q,1,p)</transitions><start> %1 </start><final> p </final></regular><args> A p </args><args> B q </args></group>": lambda a, b, c, d: (a, b) == (0, 1),
    "slide: list x[][] | intension le(%0,%1)": lambda a, b, c, d: a <= b <= c <= d,
    "slide: list x[][] | intention le(%0,%1)": lambda a, b, c, d: a <= b <= c <= d,
    "slide circular='true': list@offset='2' x[][] | intension lt(%1,%2)": lambda a, b, c, d: b < c and d < a,
    "slide: list A B | list@collect='2' B C D | intension eq(%0,sub(%1,%2))": lambda a, b, c, d: a == b - c and b == c - d,
    "slide: list A B | list C D A | intension lt(%0,%1)": lambda a, b, c, d: a < c and b < d,
    "slide: list A B C | list D 1 | intension lt(%0,%1)": lambda a, b, c, d: a < d and b < 1 and c < d,
}  # fmt: skip


@pytest.mark.parametrize("spec", CASES)
def test_meaning(spec):
    instance = read_instance(document(xml(spec), VARIABLES))
    for values in product(range(-1, 3), repeat=4):
        assert instance.is_solution(values) == bool(CASES[spec](*values)), values


def test_the_members_of_a_group_share_their_table():
    template = "<extension><list> %1 %0 </list><supports> (0,1) </supports></extension>"
    text = document(f"<group>{template}\n<args> x[0..1] </args>\n<args> x[1..2] </args></group>")
    first, second = read_instance(text).constraints
    assert type(first) is Extension
    assert first.tuples is second.tuples
    assert (repr(second.terms), second.line) == ("(x[2], x[1])", 5)


def test_an_intension_group_drops_the_arguments_that_it_skips():
    instance = read_instance(document(xml("group: intension lt(%0,%2) | args x[]")))
    assert [type(constraint) for constraint in instance.constraints] == [IntensionGroup]
    assert repr(instance.constrained_variables()) == "[x[0], x[2]]"


@pytest.mark.parametrize(
    ("arcs", "cls"), [("(r,0,m)(m,0,t)", Mdd), ("(r,0,m)(m,0,t)(r,1,t)", Regular)]
)
def test_only_a_layered_diagram_is_an_mdd(arcs, cls):
    instance = read_instance(document(xml(f"mdd: list x[0..1] | transitions {arcs}")))
    assert type(instance.constraints[0]) is cls


@pytest.mark.parametrize(
    ("size", "matrix", "shape"),
    [
        ("[1][2][3]", "x[][][]", (2, 3)),
        ("[2][1][3]", "x[][][]", (2, 3)),
        ("[2][3][1]", "x[][][]", (2, 3)),
        ("[2][3][2]", "x[1..1][1..2][]", (2, 2)),
        ("[2][2][3]", "x[0][1][]", (1, 3)),
        ("[3][2][2]", "x[][1][0]", (3, 1)),
        ("[2][2]", "x[1][1]", (1, 1)),
    ],
)
def test_a_matrix_with_dimensions_of_length_one(size, matrix, shape):
    array = f'<array id="x" size="{size}"> 0 1 </array>'
    text = document(xml(f"element: matrix {matrix} | index 0 0 | value 1"), array)
    rows = read_instance(text).constraints[0].matrix
    assert (len(rows), len(rows[0])) == shape


def test_an_array_may_start_at_any_index():
    array = """<array id="x" size="[2][2]" startIndex="1">
        <domain for="x[1][] x[2][2]"> 0..2 </domain></array>"""
    constraints = xml("group: intension lt(%0,%1) | args x[1][1..2] | args x[1][2] x[2][2]")
    instance = read_instance(document(constraints, array))
    assert repr(instance.variables) == "(x[1][1], x[1][2], x[2][2])"
    assert list(solutions(instance)) == [(0, 1, 2)]
    assert check_output(instance, format_solution(instance, (0, 1, 2), optimum=False)).valid


def test_a_solution_with_holes_may_be_pasted_back():
    array = '<array id="x" size="[3]"><domain for="x[0] x[2]"> 0..2 </domain></array>'
    free = read_instance(document("", array, "<objectives><minimize>x[0]</minimize></objectives>"))
    pasted = format_solution(free, (2, 1), optimum=False)
    assert list(solutions(read_instance(document(pasted, array)))) == [(2, 1)]


def test_domains_holes_and_borrowing():
    variables = """
        <var id="v"> -2 0 5..9 </var> <var id="w" as="v"/> <array id="y" size="[1]" as="w"/>
        <array id="x" size="[2][2]">
            <domain for="x[0][]"> 1 </domain> <domain for="x[1][1]" as="v"/>
        </array>
        <array id="z" size="[2]">
            <domain for="others"> 3 </domain> <domain for="z[1]"> 4 </domain>
        </array>"""
    annotations = "<annotations><decision> x[][] </decision><search/></annotations>"
    instance = read_instance(document("", variables, annotations))
    domains = {variable.name: repr(variable.domain) for variable in instance.variables}
    borrowed = dict.fromkeys(["v", "w", "y[0]", "x[1][1]"], "-2 0 5..9")
    assert domains == borrowed | {"x[0][0]": "1", "x[0][1]": "1", "z[0]": "3", "z[1]": "4"}
    assert [variable.index for variable in instance.variables] == list(range(8))
    assert repr(instance.decision) == "(x[0][0], x[0][1], x[1][1])"


@pytest.mark.parametrize(
    ("objectives", "printed"),
    [
        ("<minimize> sub(x[0],x[2]) </minimize>", "-1"),
        ("<maximize type='sum'> x[] mul(x[1],3) </maximize>", "11"),
        (xml("minimize type='minimum': list x[] | coeffs 1 -1 x[2]"), "-2"),
        ("<minimize type='maximum'> x[] </minimize>", "2"),
        ("<minimize type='nValues'> x[] 7 </minimize>", "3"),
        ("<minimize type='product'> x[] </minimize>", "4"),
        ("<minimize type='lex'> x[] </minimize>", "1 2 2"),
        ("<minimize> x[0] </minimize><maximize type='nValues'> x[] </maximize>", "1 2"),
    ],
)
def test_costs(objectives, printed):
    after = f'<objectives combination="lexico">{objectives}</objectives>'
    instance = read_instance(document(after=after))
    assert instance.objective.format_cost(instance.cost([1, 2, 2])) == printed


def test_a_criterion_of_the_opposite_sense_is_negated():
    after = "<objectives combination='lexico'><minimize>x[0]</minimize><maximize>x[1]</maximize>"
    instance = read_instance(document(after=after + "</objectives>"))
    assert instance.cost([0, 2, 0]) < instance.cost([0, 1, 0]) < instance.cost([1, 2, 0])
