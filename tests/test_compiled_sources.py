"""A function that runs without the GIL must say that it does not raise.

Otherwise Cython checks for an exception after each call, and may take the GIL to do so.
"""

import ast
import re

from tests.cli.running import ROOT


def decorated_faults(source):
    for node in ast.walk(ast.parse(source)):
        decorators = {ast.unparse(d).partition("(")[0] for d in getattr(node, "decorator_list", ())}
        if "cython.nogil" in decorators and "cython.exceptval" not in decorators:
            yield node.name


def declared_faults(source):
    endings = re.finditer(r"(\w+)\([^()]*\)\s*nogil\b", re.sub("#.*", "", source))
    return [found[1] for found in endings]


def test_each_nogil_function_declares_its_exceptions():
    faults = [
        f"{path.relative_to(ROOT)}: {name}"
        for pattern, find in [("*.py", decorated_faults), ("*.pxd", declared_faults)]
        for path in (ROOT / "xsolve").rglob(pattern)
        if "nogil" in (source := path.read_text(encoding="utf-8"))
        for name in find(source)
    ]
    assert faults == []


def test_a_missing_declaration_is_noticed():
    assert list(decorated_faults("@cython.cfunc\n@cython.nogil\ndef f(): pass")) == ["f"]
    assert declared_faults("cdef int f(int a) nogil\ncdef int g() noexcept nogil") == ["f"]
