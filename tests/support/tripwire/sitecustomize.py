"""Stops a real worker at a chosen step of an analysis. See `tests.support.faults.Tripwire`.

Python imports this at start-up in every process that has this folder on its PYTHONPATH.
"""

import os
import signal
import sys
import time
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

FOLDER = Path(os.environ["TRIPWIRE_FOLDER"])


def wired(function):
    def step(*arguments, **options):
        name = function.__name__
        if name == "work_signals" and (FOLDER / f"die-{arguments[0].clock.duration_s:g}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        held = FOLDER / f"held-{os.getpid()}"
        for armed in FOLDER.glob(f"{name}-*"):
            with suppress(FileNotFoundError):  # another worker was quicker
                armed.rename(held)
                break
        while held.exists():
            time.sleep(0.02)
        return function(*arguments, **options)

    return step


class Finder:
    @staticmethod
    def find_spec(name, path, target=None):
        if name != "ptt_review.services.recordings.analyses":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_wire(module):
            execute(module)
            module.work_signals = wired(module.work_signals)
            module.refresh = wired(module.refresh)

        spec.loader.exec_module = execute_and_wire
        return spec


sys.meta_path.insert(0, Finder)
