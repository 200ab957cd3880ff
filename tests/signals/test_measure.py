import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptt_review.signals.beats import Rejection
from ptt_review.signals.measure import measure_beats, measure_from_r_waves
from ptt_review.signals.r_waves import detect_r_waves
from ptt_review.signals.series import usable_spans
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Arrival
from tests.support.heartbeats import (
    VENTRICULAR,
    beat_times,
    breathing_ptt_s,
    codes,
    draw_ecg,
    draw_pleth,
    during,
    keep_only,
    measure,
    measure_known,
)
from tests.support.shared import SHARED_DATA, needs_shared_data

R_S = beat_times(120)
PTT_S = breathing_ptt_s(R_S)
ECG = draw_ecg(R_S, 120)
PLETH = draw_pleth(R_S + PTT_S, 120)
PLAIN = measure(ECG, PLETH)

gains = st.builds(
    lambda sign, power: sign * 10.0**power, st.sampled_from([-1, 1]), st.floats(-6, 6)
)


def reasons(beats, start_s, end_s):
    return {
        Rejection(each) for each in beats.rejection[(beats.r_s > start_s) & (beats.r_s < end_s)]
    }


def test_a_clean_recording_gives_every_ptt_and_no_notice():
    error_ms = PLAIN.beats.ptt_ms - 1000 * PTT_S
    assert PLAIN.beats.valid.all()
    assert abs(np.median(error_ms)) < 4
    assert np.abs(error_ms - np.median(error_ms)).max() < 1.5
    assert PLAIN.notices == ()
    assert not len(PLAIN.device_ms)


@given(gains, st.floats(-1000, 1000), gains, st.floats(-1000, 1000))
def test_gain_offset_and_polarity_leave_ptt_unchanged(ecg_gain, ecg_offset, gain, offset):
    found = measure(ecg_gain * (ECG + ecg_offset), gain * (PLETH + offset))
    np.testing.assert_allclose(found.beats.ptt_ms, PLAIN.beats.ptt_ms, atol=0.001)
    assert found.beats.valid.all()
    assert ("ecg_inverted" in codes(found)) == (ecg_gain < 0)
    assert ("pleth_inverted" in codes(found)) == found.pleth_inverted == (gain < 0)


@settings(max_examples=25)
@given(st.floats(0, 1.5), st.sampled_from(Arrival))
def test_a_known_delay_of_the_pleth_shifts_ptt_by_that_much(delay_s, arrival):
    before, after = (
        measure(ECG, draw_pleth(R_S + PTT_S + by_s, 120, noise=0), arrival=arrival).beats
        for by_s in (0, delay_s)
    )
    assert after.valid[1:].all()
    np.testing.assert_allclose(after.ptt_ms - before.ptt_ms, 1000 * delay_s, atol=0.5)


@pytest.mark.parametrize("block_s", [3.1, 17, 59.99])
@pytest.mark.parametrize(("ecg_hz", "pleth_hz"), [(200, 32), (1000, 512)])
def test_results_do_not_depend_on_where_blocks_are_cut(block_s, ecg_hz, pleth_hz):
    ecg, pleth = draw_ecg(R_S, 120, ecg_hz, noise=0.1), draw_pleth(R_S + PTT_S, 120, pleth_hz)
    pleth[during(pleth_hz, 30, 70)] = 0
    whole, cut = (
        measure(ecg, pleth, ecg_hz=ecg_hz, pleth_hz=pleth_hz, block_s=size_s).beats
        for size_s in (1000, block_s)
    )
    np.testing.assert_array_equal(cut.rejection, whole.rejection)
    np.testing.assert_allclose(cut.r_s, whole.r_s, rtol=0, atol=1e-9)
    np.testing.assert_allclose(cut.arrival_s, whole.arrival_s, rtol=0, atol=1e-9)


@pytest.mark.parametrize("rate", [50, 65, 90])
def test_the_swings_of_an_obstructive_apnea_and_the_drop_after_it_are_kept(rate):
    r_s = beat_times(300, rate=rate)
    swing_s = np.interp(r_s, [150, 185, 187], [0.005, 0.025, 0.005])
    drop_s = np.interp(r_s, [185, 188, 195, 210], [0, 0.04, 0.04, 0])
    found = measure_known(r_s, breathing_ptt_s(r_s, swing_s=swing_s) - drop_s, 300)
    assert found.beats.valid.all()
    assert found.notices == ()


def test_each_kind_of_bad_signal_gives_its_own_reason():
    rng = np.random.default_rng(0)
    ecg, pleth = ECG.copy(), PLETH.copy()
    pleth[during(100, 10, 20)] = 0
    pleth[during(100, 35, 45)] = pleth[during(100, 35, 45)].clip(max=0.7)
    pleth[during(100, 60, 70)] += np.repeat(rng.standard_normal(100), 10)
    ecg[during(250, 90, 100)] += np.interp(np.arange(2500) / 25, range(100), rng.normal(0, 1, 100))
    beats = measure(ecg, pleth).beats
    assert reasons(beats, 10, 19) == {Rejection.PLETH_FLAT}
    assert reasons(beats, 35, 44) == {Rejection.PLETH_CLIPPED}
    # A jolt that crosses the whole range in one sample cannot be told from an overflow.
    jolted = reasons(beats, 60, 69) - {Rejection.NO_PULSE, Rejection.PLETH_CLIPPED}
    assert jolted == {Rejection.PLETH_MOTION}
    assert reasons(beats, 91, 99) - {Rejection.NONE} == {Rejection.ECG_NOISE}
    shaken = beats.valid & (beats.r_s > 91) & (beats.r_s < 99)
    true_ms = np.interp(beats.r_s[shaken], R_S, PLAIN.beats.ptt_ms)
    np.testing.assert_allclose(beats.ptt_ms[shaken], true_ms, atol=3)
    for start_s in (23, 48, 74, 104):
        assert reasons(beats, start_s, start_s + 8) == {Rejection.NONE}


def test_complexes_that_keep_their_shape_on_a_restless_baseline_are_timed():
    time_s = np.arange(len(ECG)) / 250
    restless = (time_s > 40) & (time_s < 80)
    ecg = ECG + 0.35 * np.sin(2 * np.pi * 2.5 * time_s) * restless
    beats = measure(ecg, PLETH).beats
    assert detect_r_waves(Waveform.from_array(ecg, 250)).noisy.sum() > 35
    assert beats.valid.mean() > 0.95
    np.testing.assert_allclose(beats.ptt_ms[beats.valid], PLAIN.beats.ptt_ms[beats.valid], atol=2)


@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize("length_s", [0.01, 0.05, 3])
def test_missing_samples_cost_their_own_beats_and_move_no_other(length_s, offset):
    ecg, pleth = ECG + offset, PLETH + offset
    in_ecg, in_pleth = [10, 30, 50], [70, 90, 110]
    for at_s in R_S[in_ecg]:
        ecg[during(250, at_s, at_s + length_s)] = np.nan
    for at_s in (R_S + PTT_S)[in_pleth]:
        pleth[during(100, at_s, at_s + length_s)] = np.nan
    beats = measure(ecg, pleth).beats
    kept = np.abs(beats.r_s[beats.valid, None] - R_S).argmin(axis=1)
    assert not {*in_ecg, *in_pleth} & {*kept}
    assert len(kept) >= len(R_S) - 6 * (length_s + 2)
    np.testing.assert_allclose(beats.ptt_ms[beats.valid], PLAIN.beats.ptt_ms[kept], atol=0.5)
    cut = measure(ecg, pleth, block_s=7).beats
    np.testing.assert_array_equal(cut.rejection, beats.rejection)


def test_single_bad_beats_give_their_reasons_and_spare_the_rest():
    r_s, ptt_s = R_S.copy(), PTT_S.copy()
    r_s[20] -= 0.35
    r_s[35:] += 0.6
    ptt_s[80] += 0.06
    ecg = draw_ecg(np.delete(r_s, 20), 120) + draw_ecg(r_s[[20]], 120, bumps=VENTRICULAR)
    beats = measure(ecg, draw_pleth(np.delete(r_s + ptt_s, 50), 120)).beats
    # The beat after the compensatory pause may go either way.
    assert {row: beats.rejection[row] for row in np.flatnonzero(~beats.valid) if row != 21} == {
        20: Rejection.ECTOPIC,
        35: Rejection.RR_OUTLIER,
        50: Rejection.NO_PULSE,
        80: Rejection.PTT_OUTLIER,
    }
    assert np.isnan(beats.ptt_ms[50])


@pytest.mark.parametrize(
    "pleth",
    [
        np.zeros(12000),
        np.random.default_rng(0).standard_normal(12000),
        np.sin(2 * np.pi * 4.3 * np.arange(12000) / 100),
        draw_pleth(beat_times(120, rate=83, seed=3), 120),
    ],
    ids=["flat", "noise", "ripple", "another heart"],
)
def test_a_pleth_without_these_pulses_gives_no_valid_beat(pleth):
    found = measure(ECG, pleth)
    assert not found.beats.valid.any()
    assert "few_usable_beats" in codes(found)


@pytest.mark.parametrize("gather", [np.asarray, np.cumsum], ids=["white", "brown"])
def test_no_beat_passes_by_chance_in_two_hours_of_noise(gather):
    noise = gather(np.random.default_rng(0).standard_normal(7200 * 128))
    found = measure_from_r_waves(beat_times(7200), Waveform.from_array(noise, 128))
    assert not found.beats.valid.any()


def test_without_a_pleth_the_r_waves_remain():
    found = measure_beats(Waveform.from_array(ECG, 250), None)
    np.testing.assert_allclose(found.beats.r_s, R_S, atol=0.002)
    assert reasons(found.beats, 0, 120) == {Rejection.NO_PLETH}
    assert codes(found) == {"no_pleth"}


def test_without_a_pleth_a_noisy_ecg_is_still_called_that():
    ecg, jolts = ECG.copy(), np.random.default_rng(0).normal(0, 1, 100)
    ecg[during(250, 90, 100)] += np.interp(np.arange(2500) / 25, range(100), jolts)
    beats = measure_beats(Waveform.from_array(ecg, 250), None).beats
    assert Rejection.ECG_NOISE in reasons(beats, 91, 99)
    assert reasons(beats, 0, 85) == {Rejection.NO_PLETH}


@pytest.mark.parametrize("repeats", [1, 10], ids=["slow", "held"])
def test_a_pleth_at_10_hz_is_not_timed(repeats):
    found = measure(ECG, np.repeat(PLETH[::10], repeats), pleth_hz=10 * repeats)
    assert reasons(found.beats, 0, 120) == {Rejection.NO_PLETH}
    assert codes(found) == {"pleth_rate_too_low"}


def test_a_held_pleth_is_timed_and_its_delay_is_told():
    found = measure(ECG, np.repeat(PLETH[::4], 10), pleth_hz=250)
    np.testing.assert_allclose(found.beats.ptt_ms, PLAIN.beats.ptt_ms + 18, atol=2)
    assert "about 20 ms" in found.notices[0].message


@pytest.mark.parametrize("seconds", [0, 0.01, 0.9, 1.2, 2, 3, 5, 20])
def test_the_shortest_recordings_give_right_beats_or_none(seconds):
    found = measure(ECG[during(250, 0, seconds)], PLETH[during(100, 0, seconds)])
    beats = found.beats
    np.testing.assert_allclose(
        beats.ptt_ms[beats.valid], PLAIN.beats.ptt_ms[: len(beats)][beats.valid], atol=1
    )
    assert beats.valid.sum() >= (seconds - 0.2 > R_S + 0.6).sum() - 1
    assert ("no_beats" in codes(found)) == (len(beats) == 0)


@pytest.mark.parametrize(("length_s", "gap_s"), [(30, 0.2), (10, 5), (4, 1), (2, 0.4)])
def test_no_beat_or_pairing_spans_a_gap(length_s, gap_s):
    r_s = beat_times(600)
    ptt_s = breathing_ptt_s(r_s, mean_s=0.6)
    spans = [(start_s, start_s + length_s) for start_s in np.arange(0, 570, length_s + gap_s)]
    # Amplifiers come back from a pause at another level.
    ecg, pleth = draw_ecg(r_s, 600), draw_pleth(r_s + ptt_s, 600)
    for number, span in enumerate(spans):
        ecg[during(250, *span)] += 5 * (number % 2)
        pleth[during(100, *span)] += 5 * (number % 2)
    found = measure_beats(keep_only(ecg, 250, spans), keep_only(pleth, 100, spans))
    beats, (starts_s, ends_s) = found.beats, np.array(spans).T

    assert len(found.recorded) == len(spans)
    assert not (beats.arrival_s > ends_s[np.searchsorted(starts_s, beats.r_s) - 1]).any()
    true_ms = 1000 * np.interp(beats.r_s, r_s, ptt_s)
    np.testing.assert_allclose(beats.ptt_ms[beats.valid], true_ms[beats.valid], atol=6)
    whole = ((r_s[:, None] > starts_s + 0.1) & (r_s[:, None] < ends_s - 0.9)).sum()
    assert beats.valid.sum() > 0.95 * whole


def test_a_sawtooth_and_a_step_are_told_and_kept_apart_from_ptt():
    r_s = beat_times(900)
    true_s = breathing_ptt_s(r_s, mean_s=0.5)
    device_s = 0.03 * (r_s % 95 / 95) + 0.2 * (r_s > 520)
    found = measure_known(r_s, true_s + device_s, 900)
    valid = found.beats.valid
    assert codes(found) == {"oximeter_sawtooth", "lag_step"}
    np.testing.assert_allclose(found.resets_s, np.arange(95, 900, 95), atol=2)
    np.testing.assert_allclose(found.steps_s, [520], atol=8)
    np.testing.assert_allclose(found.beats.ptt_ms[valid], 1000 * (true_s + device_s)[valid], atol=5)
    left_ms = (found.beats.ptt_ms - found.device_ms - 1000 * true_s)[valid]
    assert np.quantile(np.abs(left_ms - np.median(left_ms)), 0.98) < 5


@pytest.mark.parametrize("span_s", [(15, 120), (45, 120), (90, 120), (40, 65)])
@pytest.mark.parametrize("lead_off_s", [0, 8])
def test_an_ecg_that_turns_upside_down_moves_no_ptt(span_s, lead_off_s):
    ecg = ECG.copy()
    ecg[during(250, *span_s)] *= -1
    off = during(250, span_s[0], span_s[0] + lead_off_s)
    ecg[off] = 0.3 * np.random.default_rng(0).standard_normal(250 * lead_off_s).cumsum()
    found = measure(ecg, PLETH)
    beats = found.beats
    assert "ecg_polarity_changed" in codes(found)
    assert "qrs_step" not in codes(found)
    assert beats.valid.sum() >= len(R_S) - 2 * lead_off_s - 1
    true_ms = np.interp(beats.r_s[beats.valid], R_S, PLAIN.beats.ptt_ms)
    np.testing.assert_allclose(beats.ptt_ms[beats.valid], true_ms, atol=1)


def changing_to(bumps):
    return draw_ecg(R_S[:80], 120) + draw_ecg(R_S[80:], 120, bumps=bumps, noise=0)


@pytest.mark.parametrize(
    "bumps",
    [
        ((0.02, 0.015, -1),),
        ((0.02, 0.02, 1), (0.06, 0.02, 0.7)),
        ((-0.025, 0.01, -1), (0, 0.01, 0.3)),
    ],
    ids=["no R wave", "bundle branch block", "all but the mirror image"],
)
def test_a_new_qrs_shape_that_moves_ptt_is_told_and_no_series_spans_it(bumps):
    found = measure(changing_to(bumps), PLETH)
    assert "qrs_step" in codes(found)
    assert Rejection.QRS_STEP in reasons(found.beats, R_S[77], R_S[82])
    assert found.beats.valid.sum() >= len(R_S) - 8
    before, after = usable_spans(found)
    assert before.end_s < R_S[79] < R_S[80] < after.start_s


def test_the_r_wave_is_still_timed_when_the_s_wave_outgrows_it():
    found = measure(changing_to(((0, 0.01, 0.4), (0.028, 0.01, -1))), PLETH)
    assert found.notices == ()
    assert found.beats.valid.all()
    np.testing.assert_allclose(found.beats.ptt_ms, PLAIN.beats.ptt_ms, atol=3)


def test_progress_rises_to_one_and_may_cancel():
    shares = []
    measure(ECG, PLETH, block_s=20, progress=shares.append)
    assert len(shares) > 120 / 20
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def cancel(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        measure(ECG, PLETH, progress=cancel)


def test_known_r_times_give_the_same_arrivals():
    found = measure_from_r_waves(PLAIN.beats.r_s, Waveform.from_array(PLETH, 100))
    np.testing.assert_array_equal(found.beats.arrival_s, PLAIN.beats.arrival_s)


def test_noise_free_even_beats_are_all_kept_at_the_first_pulse():
    r_s = np.arange(1, 98, 0.8)
    pressure = 80 + 40 * draw_pleth(r_s + 0.25, 100, 1024, noise=0)
    found = measure_from_r_waves(r_s, Waveform.from_array(pressure, 1024))
    assert found.beats.valid.all()
    np.testing.assert_allclose(found.beats.ptt_ms, 250, atol=4)
    assert codes(found) == {"lag_uncertain"}


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "sawtooth"),
    [("bidmc01", True), ("bidmc15", False), ("bidmc21", True), ("bidmc27", False)],
)
def test_real_monitors_with_very_even_rhythms_are_paired_right(name, sawtooth):
    edf = edfio.read_edf(SHARED_DATA / "recordings" / "bidmc" / f"{name}.edf")
    ecg, pleth = (edf.get_signal(label).data for label in ("ECG II", "Pleth"))
    found = measure(ecg, pleth, ecg_hz=125, pleth_hz=125)
    assert found.beats.valid.mean() > 0.9
    assert 350 < np.median(found.beats.ptt_ms[found.beats.valid]) < 700
    assert ("oximeter_sawtooth" in codes(found)) == sawtooth
