"""The solution on a page, and the rules and advice of a profile."""

import re

from lxml import html

import xsolve as api
from tests.cli.running import INSTANCES, queens, xml, xsolve


def page_of(instance):
    values = api.solve(instance, solutions=1).values
    return values, html.fromstring(api.show(instance, values, format="html"))


def test_each_task_is_drawn_on_its_machine_at_its_time():
    text = xml(
        '<array id="s" size="[4]">0..30</array><array id="d" size="[2]">0 5</array>',
        "<intension>eq(add(d[0],d[1]),5)</intension><intension>le(add(s[0],3),s[1])</intension>"
        "<noOverlap><origins>s[0] s[2] s[3]</origins><lengths>3 4 d[0]</lengths></noOverlap>"
        "<noOverlap><origins>s[1] s[2] s[3]</origins><lengths>2 4 d[1]</lengths></noOverlap>",
        '<minimize type="maximum">s[]</minimize>',
    )
    values, page = page_of(text)
    s = values["s"].tolist()
    tips = [
        f"s[{i}]: from {s[i]} to {s[i] + d}" for i, d in [(0, 3), (1, 2), (2, 4), (2, 4), (3, 5)]
    ]
    assert sorted(page.xpath("//svg/rect/@data-tip")) == tips


def test_a_cumulative_resource_shows_its_peak():
    _, page = page_of(INSTANCES / "project.xml")
    peaks = re.findall(r"peak (\d+) of (\d+)", page.text_content())
    assert peaks and all(0 < int(peak) <= int(capacity) for peak, capacity in peaks)


def test_each_route_has_its_stops_and_its_load():
    demands = {2: 4, 3: 5, 4: 6, 5: 3}
    links = [
        f"imp(eq(next[{i}],{j}),ge(load[{j}],add({f'load[{i}]' if i > 1 else 0},{demands[j]})))"
        for i in range(6)
        for j in demands
        if i != j
    ]
    tests = [*links, *(f"ne(next[{i}],{i})" for i in range(6))]
    text = xml(
        '<array id="next" size="[6]">0..5</array><array id="load" size="[6]">0..10</array>',
        "<circuit>next[]</circuit>" + "".join(f"<intension>{t}</intension>" for t in tests),
    )
    values = {"next": [2, 3, 4, 5, 1, 0], "load": [0, 0, 4, 5, 10, 8]}
    page = html.fromstring(api.show(text, values, format="html"))
    rows = page.xpath("//tr[.//meter]")
    assert [row.xpath(".//b/text()") for row in rows] == [["0", "2", "4"], ["1", "3", "5"]]
    assert [row.xpath("string(.//nobr)").strip() for row in rows] == ["10 of 10", "8 of 10"]


def test_text_from_the_instance_stays_text(tmp_path):
    note = "&lt;script&gt;alert(1)&lt;/script&gt;"
    text = xml(
        f'<array id="x" size="[2][2]" note="{note}">0..3</array>'
        f'<var id="y" note="{note}">0 1</var>',
        f'<allDifferent note="{note}">x[][]</allDifferent>',
    )
    assert xsolve("-", "--diverse", 2, "--report", tmp_path / "p.html", input=text).returncode == 0
    page = html.fromstring((tmp_path / "p.html").read_text())
    assert not any("<script" in script.text for script in page.xpath("//script"))
    assert [e.tag for e in page.xpath("//body//*[contains(text(), '<script>')]")].count("td") >= 2
    assert "<script>alert(1)" in page.xpath("string(//summary)")


def test_a_profile_totals_by_rule_and_gives_advice():
    pairs = "".join(f"<args>p[{i}] p[{j}]</args>" for i in range(7) for j in range(i))
    apart = "or(le(add(%0,2),%1),le(add(%1,2),%0))"
    text = xml(
        '<array id="p" size="[7]">0..5000</array>',
        f'<block note="apart"><group><intension>{apart}</intension>{pairs}</group></block>\n'
        "<sum><list>p[]</list><condition>(le,60)</condition></sum>",
    )
    profile = api.profile(text)
    figures = [(r["title"], r["line"], r["constraints"], r["effort"]) for r in profile["rules"]]
    assert figures == [('block "apart"', 3, 21, None), ("sum outside any group", 4, 1, None)]
    assert profile["rules"][0]["flat"] >= 21 and profile["rules"][1]["flat"] == 1
    wide, pairwise = profile["advice"]
    assert wide == "p is declared over 0..5000, but the constraints keep it within 0..60."
    assert pairwise.startswith('Line 3, block "apart": 21 constraints') and "noOverlap" in pairwise
    assert api.profile(queens(6))["advice"] == []


def test_a_search_charges_effort_and_conflicts_to_the_rule_that_fails():
    pairs = "".join(f"<args>p[{i}] p[{j}]</args>" for i in range(6) for j in range(i))
    differ = "ne(mod(add(%0,mul(4,%1)),5),0)"  # six pigeons in five holes, in disguise
    text = xml(
        '<array id="p" size="[6]">0..9</array><array id="y" size="[2]">0 1</array>',
        f'<group id="hard"><intension>{differ}</intension>{pairs}</group>'
        '<intension id="idle">eq(y[0],1)</intension>',
    )
    first, *others = api.profile(text, time=60)["rules"]
    assert first["title"] == "group hard" and first["effort"] > 0 and first["conflicts"] > 0
    assert not any(r["effort"] or r["conflicts"] for r in others if r["title"] == "idle")
    assert "group hard" in xsolve("info", "-", input=text).stdout.partition("Rules")[2]
