"""The papers' claims, and the configurations that test them. Claims share runs by their names."""

from __future__ import annotations

from dataclasses import dataclass

from scripts.compare.papers.measures import Measure, early_reward, points, reward, solved

POLICIES = ("exp", "rexp", "luby", "prev")
WRAPPED = ("chs", "dom/wdeg", "abs")
STRUCTURAL = ("dom/deg", "dom/wdeg", "mxclq")
NO_RESTARTS = "--restarts none --lc 0"
CHS_PROTOCOL = "--cutoff 100 --val min"
STEP = 8
COMMANDS = {
    **{f"{h}+once": f"--heur {h} {NO_RESTARTS}" for h in STRUCTURAL},
    **{f"{h}+prepeak": f"--heur {h} {NO_RESTARTS} --lookahead prepeak" for h in STRUCTURAL},
    # With no --abd at all, the steps would grow on the longest descents.
    **{f"{h}+plain": f"--heur {h} --abd none" for h in ("pick3", "cacd", "frba")},
    **{policy: f"--heur cacd --abd {policy}" for policy in POLICIES},
    "step": f"--heur cacd --abd {STEP}",
    "pick3+exp": "--heur pick3 --abd exp",
    "e-wdeg": "--heur e-wdeg --top 2 --lc 0",
    "wdeg": "--heur dom/wdeg --decay 0.95 --top 2 --lc 0",
    **{h: f"--heur {h} {CHS_PROTOCOL} --lc 0" for h in (*WRAPPED, "chb", "ibs")},
    **{f"{h}+lc": f"--heur {h} {CHS_PROTOCOL} --lc 1" for h in WRAPPED},
    **{f"{h}+cos": f"--heur {h} {CHS_PROTOCOL} --cos" for h in WRAPPED},
    "chs+h5": f"--heur chs {CHS_PROTOCOL} --lc 0 --btd --decomposition h5",
}

ACE = "ace -valh=First -r_f=1.1 -r_cmc=1"
ACE_PLAIN = f"{ACE} -r_c=10 -lc=2"
ACE_WEIGHTS = {"chs": "CHS", "dom/wdeg": "UNIT"}
#: The same configurations, where ACE has them.
ACE_COMMANDS = {
    "pick3+plain": f"{ACE_PLAIN} -varh=PickOnDom -pm=3",
    "cacd+plain": f"{ACE_PLAIN} -varh=Wdeg -wt=CACD",
    "frba+plain": f"{ACE_PLAIN} -varh=FrbaOnDom",
    "step": f"{ACE_PLAIN} -varh=Wdeg -wt=CACD -bdc={STEP}",
    **{h: f"{ACE} -r_c=100 -lc=0 -varh=WdegOnDom -wt={w}" for h, w in ACE_WEIGHTS.items()},
    "chs+lc": f"{ACE} -r_c=100 -lc=1 -varh=WdegOnDom -wt=CHS",
}


@dataclass(frozen=True)
class Claim:
    """That a configuration gains over a baseline."""

    topic: str  # by which --claim picks it
    text: str
    paper: str  # its figure
    group: str  # of instances
    config: str
    baseline: str
    measure: Measure = solved
    #: -1 for a loss instead, and 0 for neither.
    sign: int = 1
    #: The paper's gain, where it is in our unit. An interval wholly below it refutes the claim.
    size: float = 0
    #: Points and rewards depend on who else takes part.
    rivals: tuple[str, ...] = ()
    #: Its searches draw at random. For the others, every seed gives the same tree.
    randomised: bool = False
    #: It is also given apart for long and for short descents of the baseline.
    by_descent: bool = False
    #: The nearest claim that ACE can test too, if it cannot test this one.
    stand_in: Claim | None = None

    @property
    def configs(self) -> list[str]:
        return list(dict.fromkeys([self.baseline, self.config, *self.rivals]))


def descent(topic: str, text: str, paper: str, config: str, **more: object) -> Claim:
    usual = {"baseline": "cacd+plain", "measure": reward, "by_descent": True}
    return Claim(topic, text, paper, "COP", config, **(usual | more))


STATIC_STEP = descent("abd", f"A static step of {STEP} gains reward", "not measured", "step")
FIELD = ("pick3+plain", "cacd+plain", "frba+plain")
CHS_SOLVED = {"dom/wdeg": "10,650", "abs": "10,608", "chb": "10,529", "ibs": "fewer"}
LC_SOLVED = {"chs": "10,812", "dom/wdeg": "10,741", "abs": "10,718"}
COS_SOLVED = {"chs": "10,281", "dom/wdeg": "10,259", "abs": "10,262"}
SOLVED = {"chs": "10,742", **CHS_SOLVED}

CLAIMS = [
    descent("abd", "exp gains reward, one to one", "+12% of five", "exp", stand_in=STATIC_STEP),
    descent("abd-pick3", "exp gains with pick3", "not measured", "pick3+exp", baseline=FIELD[0]),
    descent("abd-policies", "exp gains reward, of five", "+12%", "exp", size=0.12, rivals=POLICIES),
    *(
        descent(
            "abd-policies",
            f"{policy} gains early",
            "+8% to +16%",
            policy,
            measure=early_reward,
            size=0.08,
            rivals=POLICIES,
            by_descent=False,
        )
        for policy in POLICIES
    ),
    *(
        Claim(
            "pick-cop",
            f"pick3 has more points than {h}",
            f"624.5 to {figure}",
            "COP",
            FIELD[0],
            f"{h}+plain",
            points,
            rivals=FIELD,
        )
        for h, figure in (("cacd", "557.5"), ("frba", "557"))
    ),
    *(
        Claim(
            "pick-csp",
            f"pick3 solves about as many as {h}",
            "close",
            "CSP",
            FIELD[0],
            f"{h}+plain",
            sign=0,
        )
        for h in ("cacd", "frba")
    ),
    Claim(
        "e-wdeg", "e-wdeg solves more than wdeg", "+2.9%", "CSP", "e-wdeg", "wdeg", randomised=True
    ),
    *(
        Claim(
            "chs" if h == "dom/wdeg" else "chs-others",
            f"chs solves more than {h}",
            f"{SOLVED['chs']} to {SOLVED[h]}",
            "CSP",
            "chs",
            h,
        )
        for h in CHS_SOLVED
    ),
    *(
        Claim(
            name if h == "chs" else f"{name}-others",
            f"{name.upper()} {'helps' if sign > 0 else 'hurts'} {h}",
            f"{figures[h]} to {SOLVED[h]}",
            "CSP",
            f"{h}+{name}",
            h,
            sign=sign,
        )
        for name, sign, figures in (("lc", 1, LC_SOLVED), ("cos", -1, COS_SOLVED))
        for h in WRAPPED
    ),
    Claim("btd", "BTD helps chs", "a few more", "CSP", "chs+h5", "chs"),
    *(
        Claim(
            "mxclq",
            f"mxclq solves more than {h}, {how}",
            paper,
            group,
            f"mxclq+{name}",
            f"{h}+{name}",
        )
        for h, name, how, group, paper in (
            ("dom/deg", "once", "on fpga", "fpga", "20 to 0 of 21"),
            ("dom/wdeg", "once", "on fpga", "fpga", "20 to 3 of 21"),
            ("dom/deg", "prepeak", "on mug with PrePeak+", "mug-3", "as many, 7 times sooner"),
            ("dom/wdeg", "prepeak", "on mug with PrePeak+", "mug-3", "4 to 3 of 4"),
        )
    ),
]
TOPICS = list(dict.fromkeys(claim.topic for claim in CLAIMS))
