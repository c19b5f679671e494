import base64
import re

import lxml.html
import pytest

from xsolve.report import page

MARKUP = '<script>alert("x")</script> $\\nope{$ & _'


def test_text_stays_text():
    drawing = page.new_figure(3, 2)
    axes = drawing.subplots()
    axes.set_title(page.label(MARKUP))
    spot = page.Hotspot(axes, 0, 0, 1, 1, MARKUP)
    parts = [
        MARKUP,
        page.heading(MARKUP),
        page.columns([page.paragraph(MARKUP)]),
        page.table([MARKUP], [[MARKUP]]),
        page.figure(drawing, MARKUP, MARKUP, [spot]),
    ]
    tree = lxml.html.fromstring(page.document(MARKUP, parts))
    assert len(tree.xpath("//script")) == 1
    for path in ["title/text()", "h2/text()", "p/text()", "th/text()", "td/text()", "@data-tip"]:
        assert tree.xpath("//" + path) == [MARKUP]


def test_a_figure_holds_its_three_formats():
    drawing = page.new_figure(2, 2)
    drawing.subplots().plot([1, 2])
    found = re.findall(r'"data:[^;]+;base64,([^"]+)"', page.figure(drawing, "line", "A line."))
    assert [base64.b64decode(data)[:4] for data in found] == [b"\x89PNG", b"<?xm", b"%PDF"]


def test_a_missing_library_is_named(monkeypatch):
    page.require_libraries()
    monkeypatch.setattr(page, "LIBRARIES", ("numpy", "not_installed"))
    with pytest.raises(page.MissingLibrariesError, match="`pip install not_installed`"):
        page.require_libraries()


def test_control_characters_do_not_reach_a_page():
    assert page.escape("a\x1b[2J\x07\udcff<\nb") == "a?[2J??&lt;\nb"
