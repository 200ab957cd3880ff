from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptt_review.events.belts import survey_belts
from ptt_review.events.proposals import propose_events
from ptt_review.formats.recording import open_recording
from ptt_review.signals import slow
from ptt_review.signals.drops import Drop
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.synthetic.demo import PERIODIC, SEVERE
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.vocabulary import EventKind, Timed
from tests.support.shared import SHARED_DATA, needs_shared_data

HZ = 25
TIME_S = np.arange(0, 900, 1 / HZ)


def trace(*changes, noise=0.01, breath_s=4):
    """Breathing whose size is changed over some spans, each a start, an end and a size."""
    size = np.ones_like(TIME_S)
    for start_s, end_s, value in changes:
        size[(start_s <= TIME_S) & (end_s > TIME_S)] = value
    jitter = np.random.default_rng(0).normal(0, noise, len(TIME_S))
    return size * np.sin(2 * np.pi * TIME_S / breath_s) + jitter


def saturation(fall=0.0, at_s=330):
    return 96 - fall * (np.abs(np.arange(900) - at_s) < 8)


def propose(airflow, spo2=None, thorax=None, abdomen=None, **options):
    def wrap(samples, hz=HZ):
        return None if samples is None else Waveform.from_array(samples, hz)

    belts = survey_belts([wrap(belt) for belt in (thorax, abdomen) if belt is not None])
    thermal = wrap(options.pop("thermal", None))
    options["pap_flow"] = wrap(options.get("pap_flow"))
    return propose_events(
        wrap(airflow), spo2=wrap(spo2, 1), belts=belts, thermal=thermal, **options
    )


def kinds(proposals):
    return [event.kind for event in proposals.events]


def codes(proposals):
    return [notice.code for notice in proposals.notices]


@pytest.mark.parametrize("duration_s", [10, 20, 100])
@pytest.mark.parametrize("breath_s", [2, 4, 6])
def test_an_apnea_is_proposed_with_its_edges(duration_s, breath_s):
    proposals = propose(trace((300, 300 + duration_s, 0.05), breath_s=breath_s))
    [event] = proposals.events
    assert event.span == pytest.approx((300, 300 + duration_s), abs=1)
    assert (event.kind, codes(proposals)) == (EventKind.APNEA, ["apneas_untyped"])


@pytest.mark.parametrize(
    ("change", "fall", "expected"),
    [
        ((300, 320, 0.05), 0, [EventKind.APNEA]),
        ((300, 320, 0.15), 3, [EventKind.HYPOPNEA]),
        ((300, 320, 0.65), 3, [EventKind.HYPOPNEA]),
        ((300, 320, 0.65), 2, []),
        ((300, 320, 0.75), 6, []),
        ((300, 308, 0.5), 6, []),
        ((300, 308, 0.0), 6, []),
        ((301, 309, 0.0), 6, []),
    ],
)
def test_depth_duration_and_desaturation_decide(change, fall, expected):
    assert kinds(propose(trace(change), saturation(fall))) == expected


def test_a_hypopnea_needs_its_own_desaturation_or_arousal():
    airflow = trace((300, 320, 0.5))
    assert kinds(propose(airflow, saturation(3), min_desaturation_percent=4)) == []
    assert kinds(propose(airflow, saturation(6, at_s=295))) == []
    assert kinds(propose(airflow, saturation(), arousals=[Timed(340, 5)])) == []
    assert kinds(propose(airflow, saturation(), arousals=[Timed(321, 5)])) == [EventKind.HYPOPNEA]
    assert kinds(propose(airflow, saturation(3) / 100)) == [EventKind.HYPOPNEA]


def test_an_oximeter_that_is_off_is_no_desaturation():
    airflow = trace((300, 320, 0.6))
    assert propose(airflow, saturation(96)).events == ()
    for spo2 in (None, np.zeros(900), np.full(900, 127.0)):
        proposals = propose(airflow, spo2)
        assert (proposals.events, codes(proposals)) == ((), ["hypopneas_unconfirmed"])


@pytest.mark.parametrize(
    ("size", "spo2", "drop_s", "basis"),
    [
        (0.05, None, 0, "airflow"),
        (0.4, saturation(4), 321, "desaturation"),
        (0.6, None, 321, "ptt_drop"),
        (0.4, None, 400, "unconfirmed"),
        (0.15, saturation(), 0, "unconfirmed"),
        (0.6, None, 400, None),
        (0.4, saturation(), 321, None),
    ],
)
def test_a_proposal_says_what_it_rests_on(size, spo2, drop_s, basis):
    proposals = propose(trace((300, 320, size)), spo2, drops=[Drop(drop_s, 10, 20)])
    assert [event.basis for event in proposals.events] == [basis] * bool(basis)
    if basis in ("ptt_drop", "unconfirmed"):
        assert codes(proposals) == ["hypopneas_unconfirmed"]


@pytest.mark.parametrize(
    ("pressure", "thermal", "expected"),
    [
        ([(300, 320, 0.03)], [(300, 320, 0.03)], EventKind.APNEA),
        ([(300, 320, 0.03)], [(300, 320, 0.8)], EventKind.HYPOPNEA),  # through the mouth
        ([(300, 320, 0.5)], [], EventKind.HYPOPNEA),
        ([(300, 320, 0.03)], [(100, 900, 0)], EventKind.APNEA),
        ([(100, 900, 0)], [(300, 320, 0.5)], EventKind.HYPOPNEA),
    ],
)
def test_thermal_flow_gives_apneas_and_pressure_hypopneas(pressure, thermal, expected):
    proposals = propose(trace(*pressure), saturation(4), thermal=trace(*thermal))
    assert kinds(proposals) == [expected]
    assert "airflow_unusable" not in codes(proposals)


@pytest.mark.parametrize(
    ("between", "spans"),
    [
        ((318, 320, 0.3), [(300, 344)]),
        ((316, 324, 0.12), [(300, 344)]),
        ((316, 324, 0.4), [(300, 316), (324, 344)]),
        ((320, 324, 1.0), [(300, 320), (324, 344)]),
    ],
    ids=["a puff", "a trickle", "two weak breaths", "one gasp"],
)
def test_only_breathing_parts_two_apneas(between, spans):
    found = [event.span for event in propose(trace((300, 344, 0.02), between)).events]
    np.testing.assert_allclose(found, spans, atol=1)


def test_a_thermal_sensor_that_settles_slowly_shows_no_airflow():
    settling = 0.9 * np.exp(-np.abs(TIME_S - 300) / 5) * ((TIME_S > 300) & (TIME_S < 313))
    assert kinds(propose(trace((300, 313, 0)) - settling)) == [EventKind.APNEA]


@given(st.lists(st.tuples(st.integers(2, 25), st.sampled_from([0, 0.15, 0.45, 0.72, 1.5]))))
def test_no_two_proposals_overlap(parts):
    edges_s = 150 + np.cumsum([0, *(length_s for length_s, _ in parts)])
    changes = [(*edges_s[n : n + 2], size) for n, (_, size) in enumerate(parts)]
    events = propose(trace(*changes), thermal=trace(*changes[1::2])).events
    assert (np.diff(np.ravel([event.span for event in events])) > -0.11).all()


def test_a_hypopnea_that_deepens_into_an_apnea_is_one_apnea():
    [event] = propose(trace((300, 324, 0.3), (324, 338, 0)), saturation()).events
    assert (event.kind, event.span) == (EventKind.APNEA, pytest.approx((300, 338), abs=1.5))


@pytest.mark.parametrize(
    ("thorax", "abdomen", "expected"),
    [
        ([(300, 324, -0.4)], [(300, 324, 0.4)], EventKind.OBSTRUCTIVE_APNEA),
        ([(300, 324, 0)], [(300, 324, 0.4)], EventKind.OBSTRUCTIVE_APNEA),
        ([(300, 324, 0)], [(300, 324, 0)], EventKind.CENTRAL_APNEA),
        ([(300, 312, 0)], [(300, 312, 0)], EventKind.MIXED_APNEA),
        ([(0, 900, 0)], [(300, 324, 0)], EventKind.CENTRAL_APNEA),
        ([(0, 900, 0)], [(0, 900, 0)], EventKind.APNEA),
    ],
)
def test_working_belts_type_an_apnea(thorax, abdomen, expected):
    proposals = propose(trace((300, 324, 0)), None, trace(*thorax), trace(*abdomen))
    assert kinds(proposals) == [expected]


def test_a_belt_that_settles_during_a_central_apnea_shows_no_effort():
    settling = 0.8 * np.exp(-np.abs(TIME_S - 300) / 4) * (TIME_S > 300)
    proposals = propose(trace((300, 324, 0)), None, trace((300, 324, 0)) + settling)
    assert kinds(proposals) == [EventKind.CENTRAL_APNEA]


@pytest.mark.parametrize("wiring", [1, -1])
@pytest.mark.parametrize(
    ("thorax", "abdomen", "expected"),
    [
        (-0.5, 0.5, EventKind.OBSTRUCTIVE_HYPOPNEA),
        (1, 1.2, EventKind.OBSTRUCTIVE_HYPOPNEA),
        (0.5, 0.5, EventKind.HYPOPNEA),
    ],
)
def test_paradox_or_undiminished_belts_type_a_hypopnea(wiring, thorax, abdomen, expected):
    belts = wiring * trace((300, 320, thorax)), trace((300, 320, abdomen))
    assert kinds(propose(trace((300, 320, 0.5)), saturation(4), *belts)) == [expected]


@pytest.mark.parametrize(
    ("span", "noise"),
    [
        ((300, 340), 0),
        ((300, 360), 0.01),
        ((300, 430), 0.01),
        ((200, 800), 0.01),
        ((200, 800), 0),
        ((840, 900), 0.01),
        ((0, 500), 0.01),
        ((0, 900), 0.01),
        ((0, 900), 0),
    ],
)
def test_a_sensor_that_is_off_is_no_apnea_and_is_reported(span, noise):
    proposals = propose(trace((*span, 0), noise=noise), saturation(), trace(), trace())
    assert (proposals.events, codes(proposals)) == ((), ["airflow_unusable"])


def test_unplugging_airflow_and_oximeter_together_is_no_apnea():
    airflow, spo2 = trace((300, 400, 0)), saturation()
    spo2[300:410] = 0
    proposals = propose(airflow, spo2, airflow, airflow)
    assert (proposals.events, codes(proposals)) == ((), ["airflow_unusable"])
    assert kinds(propose(airflow, 0 * spo2, airflow, airflow)) == [EventKind.CENTRAL_APNEA]


def test_proposals_resume_once_the_sensor_is_back_even_if_it_is_weaker():
    airflow = trace((100, 400, 0), (400, 900, 0.3), (600, 620, 0), noise=0.003)
    assert [event.onset_s for event in propose(airflow).events] == pytest.approx([600], abs=1)


def test_a_lasting_change_of_gain_is_no_event():
    assert propose(trace((300, 900, 0.4)), saturation(4)).events == ()


def test_no_event_spans_a_gap_and_times_after_it_are_kept():
    samples = trace((290, 310, 0), (600, 620, 0))
    parts = (Stretch(0, samples[:7500]), Stretch(400, samples[:3]), Stretch(1300, samples[7500:]))
    proposals = propose_events(Waveform(HZ, parts), spo2=None)
    assert [event.onset_s for event in proposals.events] == pytest.approx([1600], abs=1)


def test_unit_polarity_and_block_size_do_not_matter(monkeypatch):
    airflow = trace((100, 120, 0), (300, 320, 0.5), (500, 560, 0.6), (700, 715, 0))
    expected = propose(airflow, saturation(4))
    assert len(expected.events) == 3
    assert propose(7 - 1e-4 * airflow, saturation(4)) == expected
    monkeypatch.setattr(slow, "_BLOCK_S", 53)
    assert propose(airflow, saturation(4)) == expected


@pytest.mark.parametrize(
    "plan", [NightPlan(), SEVERE, PERIODIC], ids=["mild", "severe", "periodic"]
)
def test_the_apneas_of_a_synthetic_night_are_found_and_typed(plan):
    night = make_night(replace(plan, duration_s=3600, ecg_hz=4, pleth_hz=4))
    airflow, spo2, thorax, abdomen = map(night.waveform, ("Airflow", "SpO2", "Thorax", "Abdomen"))
    proposals = propose_events(airflow, spo2=spo2, belts=survey_belts([thorax, abdomen]))
    found = [event for event in proposals.events if event.kind.is_apnea]
    truth = [
        pair for pair in zip(night.events, night.mechanisms, strict=True) if pair[0].kind.is_apnea
    ]
    right = [e.kind.mechanism is mechanism for e, (_, mechanism) in zip(found, truth, strict=True)]
    # The first small efforts of a severe night's apnea can pass for a pause.
    assert np.mean(right) >= (0.95 if plan is SEVERE else 1)
    np.testing.assert_allclose([e.span for e in found], [e.span for e, _ in truth], atol=1.5)


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("no_pleth.edf", ("Resp nasal", "SaO2", "Resp chest", "Resp abdomen")),
        ("nox_a1.edf", ("Nasal Pressure", "Saturation", "Chest", "Abdomen")),
    ],
)
def test_real_recordings_without_apnea_or_desaturation_get_no_proposal(name, labels):
    recording = open_recording(SHARED_DATA / "recordings" / "sleep" / name, name=name)
    index = {channel.label: channel.index for channel in recording.channels}
    airflow, spo2, thorax, abdomen = (recording.waveform(index[label]) for label in labels)
    proposals = propose_events(airflow, spo2=spo2, belts=survey_belts([thorax, abdomen]))
    assert (proposals.events, proposals.notices) == ((), ())


@given(
    st.sampled_from([0.001, 0.5, 1, 3, 25]),
    st.integers(0, 900),
    st.sampled_from([0.0, 1e30, np.nan, np.inf]),
)
def test_odd_channels_give_proposals_or_none_but_no_error(hz, length_s, value):
    samples = np.interp(np.arange(0, length_s, 1 / hz), TIME_S, trace((300, 320, 0)))
    samples[len(samples) // 2 :: 50] = value
    odd, good = Waveform.from_array(samples, hz), Waveform.from_array(trace((300, 320, 0)), HZ)
    assert len(propose_events(good, spo2=odd, belts=survey_belts([odd, good])).events) == 1
    for event in propose_events(odd, spo2=None, belts=survey_belts([good])).events:
        assert 0 <= event.onset_s <= event.end_s - 9.9 <= length_s


@pytest.mark.parametrize("idle", [0, 0.02])
@pytest.mark.parametrize("switch_s", [300, 600])
def test_on_a_split_night_airflow_is_followed_from_the_cannula_to_the_device(switch_s, idle):
    apneas = [(150, 170, 0.02), (450, 475, 0.02), (780, 800, 0.02)]
    cannula = trace(*apneas, (switch_s, 900, idle))
    device = 30 * trace(*apneas, (0, switch_s, 0), noise=idle / 2)

    proposals = propose(cannula, thermal=cannula, pap_flow=device)

    spans = [event.span for event in proposals.events]
    np.testing.assert_allclose(spans, [apnea[:2] for apnea in apneas], atol=1)
    assert codes(proposals) == ["apneas_untyped"]


def test_the_climb_out_of_a_dropout_confirms_no_hypopnea():
    spo2 = saturation()
    spo2[330:340] = [0, 0, 0, 0, 0, 0, 84, 88, 92, 95]

    assert kinds(propose(trace((300, 320, 0.5)), spo2)) == []
