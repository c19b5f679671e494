import random

import pytest

import xsolve
from tests.search.support import dense_tables, tables_xml
from xsolve.errors import InstanceError, OptionError
from xsolve.util.order_file import read_order

PERMUTATION = """<instance format="XCSP3" type="CSP">
    <variables><array id="x" size="[2][2]">0..3</array></variables>
    <constraints><allDifferent>x[][]</allDifferent></constraints></instance>"""


@pytest.mark.parametrize("options", [{}, {"heur": "mxclq"}, {"heur": "robin"}, {"btd": True}])
def test_listed_variables_come_first(tmp_path, options):
    path = tmp_path / "order"
    path.write_text("xsolve-order 1\n\nx[1][0]  # first\nx[0][1] x[1][1]\n")
    assert xsolve.solve(PERMUTATION, order=path, **options).values["x"].tolist() == [[3, 1], [0, 2]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_any_encoding_is_read(tmp_path, encoding):
    path = tmp_path / "order"
    path.write_bytes("xsolve-order 1\r\ncafé  # first\r\nx[0]\r\n".encode(encoding))
    assert read_order(path) == ("café", "x[0]")


def test_one_run_writes_what_the_next_reads(tmp_path):
    text, path = tables_xml(12, 5, dense_tables(random.Random(1), 12, 5, 9)), tmp_path / "order"
    result = xsolve.solve(text, heur="dom/wdeg", restarts="none", write_order=path)
    header, *lines = path.read_text().splitlines()
    names, _, counts = zip(*map(str.split, lines), strict=True)
    counts = list(map(int, counts))
    assert header == "xsolve-order 1"
    assert sorted(names) == sorted(f"x[{i}]" for i in range(12))
    assert counts == sorted(counts, reverse=True)
    assert result.status == "UNSATISFIABLE"
    assert 2 * sum(counts) == result.statistics["nodes"]
    assert xsolve.solve(text, order=path).status == "UNSATISFIABLE"


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (b"", OptionError, "does not start with the line 'xsolve-order 1'"),
        (b"\xff\x00 x\n", OptionError, "does not start with"),
        (b"xsolve-order 2\n", OptionError, "has format version 2"),
        (b"xsolve-order 1\nx[0][0]\nx[0][0]", OptionError, "line 3: .* is listed twice"),
        (b"xsolve-order 1\ny", InstanceError, "'y', which is no variable"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, content, error, message):
    (tmp_path / "order").write_bytes(content)
    with pytest.raises(error, match=message):
        xsolve.solve(PERMUTATION, order=tmp_path / "order")


@pytest.mark.parametrize(("name", "message"), [("order", "read"), ("write_order", "write")])
def test_a_bad_path_is_refused_before_the_search(tmp_path, name, message):
    for path in (tmp_path, tmp_path / "missing" / "order"):
        with pytest.raises(OptionError, match=f"cannot {message}"):
            xsolve.solve(PERMUTATION, **{name: path})
