"""How fast the model runs, beside the same equations as plain Python.

    python benchmarks/model_speed.py

Times are CPU seconds of one core. The last rows are what the paper's screening then costs.
"""

import time
from collections.abc import Callable

import numpy as np

from ptt_review.model import morris
from ptt_review.model.fit import fit_patient
from ptt_review.model.mean_apnea import PatientNight, gather_apneas
from ptt_review.model.parameters import Parameters
from ptt_review.model.scenarios import Recurrence, Scenario
from ptt_review.model.simulation import measure_run, simulate
from ptt_review.model.solver import run_model

_REPEATS, _FITS = 30, 5
_PATIENT = {"muscle_pressure": 9, "heart_rate": 68, "alveolar_volume_l": 1.7, "arousal_mmhg": 30}


def timed[Result](work: Callable[[], Result], repeats: int = 1) -> tuple[Result, float]:
    """The result, and the median CPU time."""
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        result = work()
        times_s.append(time.process_time() - start_s)
    return result, float(np.median(times_s))


def main() -> None:
    """Print the table."""
    given, scenario = Parameters(), Scenario()
    _, first_s = timed(lambda: run_model(given, scenario))
    run, compiled_s = timed(lambda: run_model(given, scenario), _REPEATS)
    plain, plain_s = timed(lambda: run_model(given, scenario, use_numba=False))
    _, measuring_s = timed(lambda: measure_run(scenario, run), _REPEATS)
    morris.trajectory_points(1, 0)  # imports SALib
    _, trajectory_s = timed(lambda: morris.run_trajectory(1, 0, scenario))
    patient = given.replaced(_PATIENT)
    series = simulate(patient, Scenario(recurrences=(Recurrence(30, 20),) * 9))
    events, sao2 = series.run.events, series.run.waveform("sao2_percent")
    apneas = gather_apneas([PatientNight(series.measurement, sao2, events, events)])
    fit_patient(apneas, scenario.apnea)  # imports SciPy
    start_s = time.perf_counter()
    fit, fit_s = timed(lambda: fit_patient(apneas, scenario.apnea), _FITS)
    waited_s = (time.perf_counter() - start_s) / _FITS
    apart_mmhg = np.abs(run.traces["finger_mmhg"] - plain.traces["finger_mmhg"]).max()

    print(f"One run is {run.simulated_s:.0f} simulated seconds, settling included.")
    for name, cost_s in (("Numba", compiled_s), ("Plain Python", plain_s)):
        print(
            f"{name:24}{1000 * cost_s:9.1f} ms {run.simulated_s / cost_s:9,.0f} simulated s per s"
        )
    print(f"{'They differ by at most':24}{apart_mmhg:9.0e} mmHg of finger pressure")
    print(f"{'First run of a process':24}{first_s:9.1f} s")
    print(f"{'Measuring PTT in a run':24}{1000 * measuring_s:9.1f} ms")
    print(f"{f'A fit, of {fit.runs} runs':24}{fit_s:9.2f} s, and {waited_s:.2f} s by the clock")
    print(f"{'One trajectory':24}{trajectory_s:9.1f} s")
    print(f"{'300 trajectories':24}{morris.PAPER_TRAJECTORIES * trajectory_s / 60:9.1f} min")


if __name__ == "__main__":
    main()
