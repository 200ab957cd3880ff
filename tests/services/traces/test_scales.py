import numpy as np
import pyedflib
import pytest

from ptt_review.analysis.traces.scales import ScaleRequest
from ptt_review.services.traces.drawing import get_outline, get_scales
from tests.support.nights import PLAN, REVIEWER, store_night
from tests.support.traces import write_altered


@pytest.fixture
def database_url():
    """Scales do not depend on the database."""


def scales_by_label(lab, recording_id):
    traces = get_outline(lab, REVIEWER, recording_id).traces
    wanted = ScaleRequest(trace=[trace.key for trace in traces])
    scales = get_scales(lab, REVIEWER, recording_id, wanted)
    return {trace.label: scales[trace.key] for trace in traces}


def test_a_scale_holds_nearly_all_of_its_channel_and_little_else(lab, recording_id, night_file):
    scales = scales_by_label(lab, recording_id)
    with pyedflib.EdfReader(str(night_file)) as reader:
        for index, label in enumerate(reader.getSignalLabels()):
            samples, scale = reader.readSignal(index), scales[label]
            assert np.mean((samples >= scale.low) & (samples <= scale.high)) > 0.99, label
            assert np.ptp(samples) > 0.4 * (scale.high - scale.low), label
    assert scales["PTT"].level == pytest.approx(PLAN.transit_ms, abs=10)
    assert scales["ΔPTT"].low == 0 < PLAN.swing_ms < scales["ΔPTT"].high


def test_faults_of_a_sensor_do_not_set_its_scale(lab, recording_id, tmp_path):
    faults = {
        "Thorax": lambda time_s, samples: np.where(abs(time_s - 300) < 20, 50, 1) * samples,
        "Abdomen": lambda time_s, samples: np.where(time_s > 240, 0, samples),
        "Pleth": lambda time_s, samples: np.where(time_s > 300, 0.02, 1) * samples,
        "Airflow": lambda time_s, samples: samples + 20 * (time_s // 300),
        "SpO2": lambda time_s, samples: np.where(time_s < 60, 0, samples),
    }
    sound = scales_by_label(lab, recording_id)
    faulty = scales_by_label(lab, store_night(lab, write_altered(tmp_path / "faulty.edf", faults)))
    for label in faults:
        spans = [each[label].high - each[label].low for each in (sound, faulty)]
        assert 0.5 < spans[1] / spans[0] < 2, label


def test_a_flat_channel_still_has_a_range(lab, tmp_path):
    flat = dict.fromkeys(("Thorax", "SpO2"), lambda _, samples: 0 * samples)
    scales = scales_by_label(lab, store_night(lab, write_altered(tmp_path / "flat.edf", flat)))
    for label in flat:
        assert scales[label].low < 0 < scales[label].high
