"""Portfolios built by hand, and runs that tests follow to their end."""

import threading
import time

from tests.cli.running import golomb, queens
from xsolve.flatten import flatten
from xsolve.options import parse_options
from xsolve.portfolio.members import schedulers_for
from xsolve.portfolio.networks import Setting
from xsolve.portfolio.shared import SharedState
from xsolve.run import Run
from xsolve.xcsp3.reader import read_instance

SUM = (
    '<instance format="XCSP3" type="COP"><variables><array id="x" size="[4]">0..3</array>'
    "</variables><constraints><allDifferent>x[]</allDifferent></constraints><objectives>"
    '<minimize type="sum"><list>x[]</list><coeffs>1 2 3 4</coeffs></minimize></objectives>'
    "</instance>"
)
HARD_OPTIMISATION = golomb(11)


class Heard:
    """A listener of the shared state."""

    def __init__(self):
        self.solutions, self.is_proved = [], False

    def on_solution(self, solution):
        self.solutions.append(solution)

    def on_proof(self):
        self.is_proved = True


def setting_of(text, enumerating=False, **settings):
    flat = flatten(read_instance(text))
    return Setting(flat, parse_options(settings), SharedState(flat, enumerating, Heard()))


def members_of(optimising=True, enumerating=False, **settings):
    """The members that a small instance gets with these options, over all the schedulers."""
    setting = setting_of(SUM if optimising else queens(6), enumerating, **settings)
    schedulers = schedulers_for(setting, setting.options.jobs)
    return [account.member for scheduler in schedulers for account in scheduler.accounts]


def new_run(text, **settings):
    return Run(text, parse_options(settings), time.monotonic())


def finish(run, each_solution=lambda found: None):
    """Returns the bound after each event, once the run's threads have all ended."""
    threads = set(threading.enumerate())
    bounds = []
    for found in run.events():
        bounds.append(run.bound)
        if found:
            each_solution(found)
    while set(threading.enumerate()) - threads:
        time.sleep(0.001)
    return bounds
