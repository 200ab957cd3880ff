"""Half an hour whose figures are known by construction."""

import numpy as np

from tests.support.edf_files import Trace, breaths, ecg, edf_bytes, noise, pleth

LENGTH_S = 1800
# The onset of each event of 20 s, what is left of the airflow, and the fall of SpO2.
EVENTS = ((150, 0.02, 0), (400, 0.02, 8), (700, 0.5, 3), (950, 0.02, 5), (1300, 0.02, 6))
SCORING = """onset_s,duration_s,kind
0,300,W
300,900,N2
1200,300,REM
1500,300,W
150,20,central_apnea
400,20,obstructive_apnea
700,20,hypopnea
950,20,obstructive_apnea
1300,20,central_apnea
"""


def write_known_night(path, *, airflow_until_s=LENGTH_S, position=(1, 2)):
    """The position channel holds each of its values for an equal time."""
    airflow, spo2 = breaths(32, LENGTH_S), np.full(LENGTH_S, 96.0)
    for onset_s, share, depth in EVENTS:
        airflow[32 * onset_s : 32 * (onset_s + 20)] *= share
        spo2 -= np.interp(np.arange(LENGTH_S) - onset_s, [20, 40, 55], [0, depth, 0])
    airflow[32 * airflow_until_s :] = 0
    traces = [
        Trace("ECG", ecg(128, LENGTH_S), "mV"),
        Trace("Pleth", pleth(64, LENGTH_S)),
        Trace("Airflow", 50 * airflow + 0.1 * noise(32, LENGTH_S)),
        Trace("SpO2", spo2.round(), "%"),
        Trace("Position", np.repeat(position, LENGTH_S // len(position))),
    ]
    path.write_bytes(edf_bytes(traces, records=LENGTH_S))
    return path
