import json

import pytest
from click.testing import CliRunner

from xsolve.cli.info import info

# The maximal cliques are {0,1,2}, {2,3}, {2,4} and {4,5}.
INSTANCE = """<instance format="XCSP3" type="COP">
  <variables> <array id="x" size="[5]"> 0..3 </array> <var id="y"> 0 1 </var> </variables>
  <constraints>
    <allDifferent> x[0..2] </allDifferent>
    <group>
      <intension> lt(%0,%1) </intension>
      <args> x[2] x[3] </args> <args> x[2] add(x[4],1) </args> <args> x[4] y </args>
    </group>
  </constraints>
  <objectives> <minimize type="sum"> x[] </minimize> </objectives>
</instance>"""


def test_json():
    found = json.loads(CliRunner().invoke(info, ["-", "--json"], input=INSTANCE).output)
    assert (found["variables"], found["constraints"], found["largest_arity"]) == (6, 4, 3)
    assert (found["smallest_domain"], found["largest_domain"]) == (2, 4)
    assert found["objective"] == "minimize sum"
    assert found["kinds"] == {"intension": 3, "allDifferent": 1}
    assert found["graph"]["edges"] == 6
    tree = found["decomposition"]
    assert (tree["cliques"], tree["width"], tree["interacting_pairs"]) == (4, 2, 1)
    assert tree["cir"] == pytest.approx(2 / 3)
    assert found["favoured"] == {"mxclq": False, "btd": False}


def test_text():
    output = CliRunner().invoke(info, ["-"], input=INSTANCE).output
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert {"maximal cliques 4", "CIR 67%", "triangulation MinFill", "BTD no"} <= set(lines)


def test_an_invalid_instance_is_refused(tmp_path):
    path = tmp_path / "bad.xml"
    path.write_text(INSTANCE.replace("x[4] y", "x[4] z"))
    result = CliRunner().invoke(info, [str(path)])
    assert result.exit_code == 1
    assert "line 7" in result.output


def test_a_schedule_is_described():
    output = CliRunner().invoke(info, ["instances/jobshop.xml"]).output
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert {"Schedule", "tasks 81", "machines 9", "cost makespan"} <= set(lines)
    found = json.loads(CliRunner().invoke(info, ["-", "--json"], input=INSTANCE).output)
    assert found["schedule"] is None
