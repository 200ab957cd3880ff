from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from ptt_review.formats.recording import open_recording
from ptt_review.signals.measure import measure_beats
from ptt_review.studies.extremes import pressure_extremes
from ptt_review.studies.sequences import analyse_sequences, find_sequences
from tests.support.shared import SHARED_DATA, needs_shared_data
from tests.support.studies import ALWAYS


def zigzag(count=120):
    """Series that turn at every beat, and so hold no sequence."""
    turn = np.arange(count) % 2
    return 250.0 + turn, 120.0 + turn


def count(transit_ms, systolic_mmhg, *, allow_ties=False):
    series = (np.array(each, dtype=float) for each in (transit_ms, systolic_mmhg))
    return len(find_sequences(*series, allow_ties=allow_ties).first_beats)


def test_planted_sequences_are_counted_exactly_with_their_slopes():
    transit_ms, systolic_mmhg = zigzag()
    steps = np.arange(4)
    for first, pressure_step, transit_step in ((11, 2, -4), (40, -3, 4), (91, 1, -1)):
        # Each ramp starts beyond the zigzag and ends past it, so no neighbour extends it.
        systolic_mmhg[first : first + 4] = 120.5 + pressure_step * (steps - 1.5)
        transit_ms[first : first + 4] = 250.5 + transit_step * (steps - 1.5)
    found = find_sequences(transit_ms, systolic_mmhg, allow_ties=True)
    assert list(found.first_beats) == [11, 40, 91]
    assert found.slopes_mmhg_per_s == pytest.approx([-500, -750, -1000])
    assert found.share == 3 / 117


def test_a_ramp_of_six_beats_is_three_sequences():
    assert count(range(260, 254, -1), range(120, 126)) == 3


@pytest.mark.parametrize(
    ("transit_ms", "systolic_mmhg"),
    [
        pytest.param([253, 252, 251, 250], [120, 121, 121, 123], id="pressure stands still"),
        pytest.param([253, 252, 251, 250], [120, 122, 121, 123], id="pressure turns"),
        pytest.param([253, 252, 251, 250], [120, 120.3, 120.6, 121], id="pressure moves 1 mmHg"),
        pytest.param([253, 251, 252, 250], [120, 121, 122, 123], id="transit turns"),
        pytest.param([250, 251, 252, 253], [120, 121, 122, 123], id="both rise"),
        pytest.param([251, 250.6, 250.3, 250], [120, 121, 122, 123], id="transit moves 1 ms"),
        pytest.param([260, 250.2, 250.1, 250], [120, 120.1, 120.2, 130], id="r is under 0.5"),
        pytest.param([253, 252, np.nan, 250], [120, 121, 122, 123], id="a beat is missing"),
    ],
)
@pytest.mark.parametrize("allow_ties", [False, True])
def test_each_criterion_alone_refuses_a_sequence(transit_ms, systolic_mmhg, allow_ties):
    assert count(transit_ms, systolic_mmhg, allow_ties=allow_ties) == 0


@pytest.mark.parametrize("transit_ms", [[256, 253, 253, 250], [253, 253, 250, 250]])
def test_one_or_two_ties_of_transit_time_count_only_where_allowed(transit_ms):
    assert count(transit_ms, [120, 121, 122, 123], allow_ties=True) == 1
    assert count(transit_ms, [120, 121, 122, 123], allow_ties=False) == 0


def test_smoothing_averages_three_beats_and_never_across_a_missing_one():
    transit_ms, systolic_mmhg = zigzag()
    systolic_mmhg[50] = np.nan
    measured = analyse_sequences(transit_ms, systolic_mmhg, smoothed=True).measured
    assert measured.transit_ms[1:3] == pytest.approx([250 + 1 / 3, 250 + 2 / 3])
    assert list(np.flatnonzero(np.isnan(measured.transit_ms))) == [0, 49, 50, 51, 119]
    assert measured.sequences.windows == (48 - 3) + (67 - 3)


def called_significant(pairs, *, smoothed=True):
    """Shares of the sequences and of the regressions: by surrogates, then as in the paper."""
    found = [analyse_sequences(*pair, smoothed=smoothed, seed=at) for at, pair in enumerate(pairs)]
    p = [(a.surrogates.p, a.regression_p, a.shuffles.p, a.measured.regression.p) for a in found]
    return np.mean(np.array(p) <= 0.05, axis=0)


def unrelated(rho, count):
    return lfilter([1], [1, -rho], np.random.default_rng(8).normal(0, 5, (count, 2, 150)))


@pytest.mark.parametrize("smoothed", [False, True])
def test_white_noise_is_called_significant_about_one_time_in_twenty_by_every_test(smoothed):
    shares = called_significant(unrelated(0, 300), smoothed=smoothed)
    assert shares == pytest.approx(0.05, abs=0.03)


@pytest.mark.parametrize("rho", [0.5, 1])
def test_surrogates_hold_their_level_for_correlated_noise_where_shuffles_do_not(rho):
    pairs = unrelated(rho, 200)
    pairs[:, 0, [20, 21, 70, 110]] = np.nan
    sequences, regression, shuffled, _ = called_significant(pairs)
    assert (sequences, regression) == pytest.approx((0.05, 0.05), abs=0.035)
    assert shuffled > 0.4


def test_two_opposite_drifts_are_seldom_a_significant_regression():
    drifts = np.linspace([0, 0], [20, -20], 150).T
    _, by_surrogates, _, by_t = called_significant(unrelated(0, 40) + drifts)
    assert by_t == 1
    assert by_surrogates < 0.25


def test_a_coupling_in_correlated_noise_is_found():
    transit_ms, noise = unrelated(0.5, 40).transpose(1, 0, 2)
    pairs = np.stack([transit_ms, noise - transit_ms], axis=1)
    assert called_significant(pairs)[:2].min() > 0.85


@needs_shared_data
def test_one_patients_transit_time_does_not_go_with_anothers_pressure():
    paths = (SHARED_DATA / "recordings" / "slpdb").glob("*.edf")
    series = []
    for path in {path.name[:5]: path for path in sorted(paths)}.values():
        recording = open_recording(path, name=path.name)
        beats = measure_beats(recording.waveform(0), None).beats
        pulses = pressure_extremes(recording.waveform(1), beats, ALWAYS)
        series.append((pulses.r_to_peak_ms[:300], pulses.peak[:300]))
    crossed = [(first[0], second[1]) for first, second in permutations(series, 2)]
    sequences, regression, shuffled, _ = called_significant(crossed)
    assert max(sequences, regression) < 0.13
    assert shuffled > 0.4
    assert called_significant(series)[:2].min() > 0.5


@pytest.mark.parametrize("smoothed", [False, True])
def test_a_real_coupling_is_significant_and_its_shuffle_is_not(smoothed):
    rng = np.random.default_rng(0)
    transit_ms = 250 + 8 * np.sin(np.arange(300) * 0.6) + rng.normal(0, 1, 300)
    analysis = analyse_sequences(transit_ms, 245 - 0.5 * transit_ms, smoothed=smoothed)
    assert max(analysis.surrogates.p, analysis.shuffles.p) < 0.05
    assert analysis.measured.regression.slope_mmhg_per_s == pytest.approx(-500)
    assert abs(analysis.shuffled.regression.r) < 0.25
    again = analyse_sequences(transit_ms, 245 - 0.5 * transit_ms, smoothed=smoothed)
    assert np.array_equal(again.shuffled.transit_ms, analysis.shuffled.transit_ms, equal_nan=True)


def test_the_regression_agrees_with_scipy():
    rng = np.random.default_rng(1)
    transit_ms = rng.normal(250, 6, 80)
    systolic_mmhg = 150 - 0.12 * transit_ms + rng.normal(0, 4, 80)
    ours = analyse_sequences(transit_ms, systolic_mmhg, smoothed=False).measured.regression
    theirs = stats.linregress(transit_ms / 1000, systolic_mmhg, alternative="less")
    assert (ours.slope_mmhg_per_s, ours.intercept_mmhg, ours.r, ours.p) == pytest.approx(theirs[:4])
    assert ours.line(np.zeros(1))[1] == pytest.approx(
        stats.t.ppf(0.975, 78) * theirs.intercept_stderr
    )


def test_too_few_whole_windows_give_nothing_and_a_constant_gives_no_regression():
    transit_ms, systolic_mmhg = zigzag()
    assert analyse_sequences(transit_ms[:2], systolic_mmhg[:2], smoothed=True) is None
    flat = analyse_sequences(transit_ms, np.full(120, 120.1), smoothed=True)
    assert flat.measured.regression is None
    assert (flat.surrogates.p, flat.shuffles.p, flat.regression_p) == (1, 1, None)
    transit_ms[::4] = np.nan
    assert analyse_sequences(transit_ms, systolic_mmhg, smoothed=False) is None
