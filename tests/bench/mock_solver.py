"""A solver whose arguments are its script: `mock_solver.py INSTANCE STEP...`."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def answer(value, status="SATISFIABLE"):
    solution = f"<instantiation> <list> x </list>\nv <values> {value} </values> </instantiation>"
    print(f"s {status}\nv {solution}", flush=True)


def answer_and_exit(value):
    answer(value)
    sys.exit()


instance = Path(sys.argv[1]).read_text()
for step in sys.argv[2:]:
    verb, _, argument = step.partition(":")
    if verb == "say":
        print(argument, flush=True)
    elif verb == "answer":
        answer(argument)
    elif verb == "optimum":
        answer(argument, "OPTIMUM FOUND")
    elif verb == "on-term":
        signal.signal(signal.SIGTERM, lambda *_, value=argument: answer_and_exit(value))
    elif verb == "hang":
        time.sleep(120)
    elif verb == "burn":
        while time.process_time() < float(argument):
            pass
    elif verb == "burn-in-child":
        subprocess.run([sys.executable, "-S", __file__, sys.argv[1], f"burn:{argument}"])
    elif verb == "eat":
        meal = b"x" * (int(argument) << 20)
    elif verb == "child":
        # In a process group of its own, where a signal to the solver's group would miss it.
        child = subprocess.Popen(["sleep", "120"], preexec_fn=os.setpgrp)
        print(f"d CHILD {child.pid}", flush=True)
    elif verb == "kill-parent":
        os.kill(os.getppid(), signal.SIGKILL)
    elif verb == "crash":
        sys.exit(argument)
    elif verb == "gate":
        # Sign the folder's log; then instances marked "slow" wait for its file "open".
        with Path(argument, "log").open("a") as log:
            print(os.getpid(), "slow" if "slow" in instance else "quick", file=log)
        give_up = time.monotonic() + 120
        while "slow" in instance and not Path(argument, "open").exists():
            assert time.monotonic() < give_up
            time.sleep(0.02)
