import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptt_review.model.paper import INFLUENTIAL, MODEL_MEANS_MS
from ptt_review.model.parameters import CATALOGUE, Parameters, parameters_with
from ptt_review.model.resting import vital_signs
from ptt_review.model.scenarios import Apnea, Recurrence, Scenario
from ptt_review.model.simulation import measure_run, simulate
from ptt_review.model.solver import CIRCULATION_HZ, UnstableModelError, run_model
from ptt_review.signals.series import ptt_series


@pytest.fixture(scope="module")
def obstruction():
    return simulate(Parameters(), Scenario())


def means(simulation):
    return [simulation.features[name] for name in MODEL_MEANS_MS]


def test_vital_signs_at_rest_are_those_of_an_adult(obstruction):
    assert [sign for sign in vital_signs(obstruction.run).values() if not sign.is_usual] == []


def test_blood_is_conserved_and_never_flows_back_through_the_aortic_valve(obstruction):
    traces = obstruction.run.traces
    assert traces["blood_ml"] == pytest.approx(CATALOGUE["stressed_volume_ml"].value, abs=1e-6)
    assert traces["aortic_ml_per_s"].min() == 0


def test_the_lungs_clear_the_carbon_dioxide_that_the_body_makes(obstruction):
    """The alveolar air equation: PaCO2 = 863 × CO2 output / alveolar ventilation."""
    run = obstruction.run
    flow = run.between("airflow_l_per_s", 0, run.event.start_s - 1)
    starts = np.flatnonzero((flow[:-1] <= 0.05) & (flow[1:] > 0.05))
    rate_per_min = 60 * run.hz("airflow_l_per_s") / np.diff(starts[1:]).mean()
    signs = vital_signs(run)
    lungs = Parameters().breathing
    alveolar_share = lungs.lung_compliance / (lungs.lung_compliance + lungs.airway_compliance)
    tidal_l = signs["tidal_volume"].value
    alveolar_l_per_min = rate_per_min * (alveolar_share * tidal_l - lungs.dead_space_l)
    expected_mmhg = 0.863 * CATALOGUE["body_co2_output"].value / alveolar_l_per_min
    assert signs["paco2"].value == pytest.approx(expected_mmhg, rel=0.05)


def test_halving_the_step_moves_ptt_by_less_than_half_a_millisecond(obstruction):
    finer = measure_run(Scenario(), run_model(Parameters(), Scenario(), hz=2 * CIRCULATION_HZ))
    assert means(finer) == pytest.approx(means(obstruction), abs=0.5)
    coarse_ms, fine_ms = (each.measurement.beats.ptt_ms[1:120] for each in (obstruction, finer))
    assert np.median(np.abs(fine_ms - coarse_ms)) < 0.5


@pytest.mark.parametrize(
    "changes", [{}, {"co2_set_point_mmhg": 48}, {"co2_capacity": 1.6, "baroreceptor_gain": 1.2}]
)
def test_a_further_hour_at_rest_changes_nothing_after_hastened_settling(changes):
    changed = parameters_with(changes)
    hasty, patient = simulate(changed, Scenario()), run_model(changed, Scenario(), rest_s=3600)
    # Not ΔPTT afterwards: it jumps by whether one beat happens to split the dip into two falls.
    assert means(measure_run(Scenario(), patient))[:5] == pytest.approx(means(hasty)[:5], abs=1)
    for name, sign in vital_signs(patient).items():
        assert sign.value == pytest.approx(
            vital_signs(hasty.run)[name].value, rel=0.03, abs=0.02
        ), name


def test_the_calibrated_obstruction_is_near_the_papers(obstruction):
    assert means(obstruction)[:3] == pytest.approx([252, 254, 255], abs=7)
    assert means(obstruction)[3:] == pytest.approx([12, 20, 20], abs=6)
    assert means(obstruction)[4] > 1.4 * means(obstruction)[3]
    assert obstruction.notices == ()


def test_an_obstruction_stops_the_air_from_end_expiration_while_effort_grows(obstruction):
    run, (onset_s, end_s) = obstruction.run, obstruction.run.event
    assert np.abs(run.between("airflow_l_per_s", onset_s + 0.1, end_s - 0.1)).max() < 0.001
    assert run.between("lung_volume_l", onset_s, end_s - 0.1).max() < 0.02
    before, early, late = (
        np.ptp(run.between("pleural_cmh2o", onset_s + lag_s, onset_s + lag_s + 8))
        for lag_s in (-9, 0, 12)
    )
    assert 1.7 * before < early < late


def test_an_obstruction_is_followed_by_a_desaturation(obstruction):
    assert vital_signs(obstruction.run)["sao2"].value - obstruction.lowest_sao2_percent > 4


def test_ptt_dips_soon_after_an_obstruction_as_pressure_surges_and_then_recovers(obstruction):
    run, end_s = obstruction.run, obstruction.run.event.end_s
    dip_ms, dip_after_s, surge_mmhg, rebound_ms = obstruction.aftermath
    assert dip_ms >= 10
    assert 0 < dip_after_s <= 12
    assert surge_mmhg > 10
    assert rebound_ms < dip_ms / 3
    beats = obstruction.measurement.beats
    highest_s = run.traces["aortic_mmhg"].argmax() / run.hz("aortic_mmhg")
    assert beats.r_s[np.nanargmin(beats.ptt_ms)] == pytest.approx(highest_s, abs=3)
    recovered_ms = ptt_series(obstruction.measurement, end_s + 31, end_s + 42).ptt_ms.mean()
    assert recovered_ms == pytest.approx(obstruction.features["ptt_mean_before_ms"], abs=1.5)


@pytest.mark.parametrize("mechanism", ["arousal_mmhg", "arterial_stiffening"])
def test_the_dip_needs_both_the_arousal_and_arteries_that_stiffen(mechanism):
    assert simulate(parameters_with({mechanism: 0}), Scenario()).aftermath.dip_ms < 4


def test_the_arousal_changes_nothing_until_the_airway_opens(obstruction):
    unroused, end_s = (
        run_model(parameters_with({"arousal_mmhg": 0}), Scenario()),
        obstruction.run.event.end_s,
    )
    own, other = (run.between("aortic_mmhg", 0, end_s) for run in (obstruction.run, unroused))
    assert np.array_equal(own, other)


def test_a_brief_or_slight_event_arouses_less(obstruction):
    for slight in (Scenario(duration_s=3), Scenario(Apnea.PARTIAL, resistance=0.3)):
        assert (
            2 < simulate(Parameters(), slight).aftermath.dip_ms < obstruction.aftermath.dip_ms / 2
        )


@pytest.mark.parametrize("apnea", [Apnea.OBSTRUCTIVE, Apnea.CENTRAL])
def test_recurring_events_have_their_lengths_and_about_their_gaps(apnea):
    recurrences = (Recurrence(30, 15), Recurrence(10, 40), Recurrence(90, 12))
    run = run_model(Parameters(), Scenario(apnea, 20, recurrences=recurrences))
    onsets_s, ends_s = np.transpose(run.events)
    assert ends_s - onsets_s == pytest.approx([20, 15, 40, 12])
    assert onsets_s[1:] - ends_s[:-1] == pytest.approx([30, 10, 90], abs=3.5)
    assert run.duration_s - ends_s[-1] == pytest.approx(45, abs=1.1)
    for onset_s, end_s in run.events:
        assert np.abs(run.between("airflow_l_per_s", onset_s + 1, end_s - 0.1)).max() < 0.02
        assert np.ptp(run.between("lung_volume_l", end_s, end_s + 7)) > 0.4


def test_without_an_event_nothing_changes():
    calm = simulate(Parameters(), Scenario(Apnea.PARTIAL, 30, resistance=0))
    assert np.ptp(means(calm)[:3]) < 1
    assert np.ptp(means(calm)[3:]) < 0.5
    assert abs(calm.aftermath.dip_ms) < 0.5


def test_swings_fade_in_a_central_apnea():
    central = simulate(Parameters(), Scenario(Apnea.CENTRAL))
    onset_s, end_s = central.run.event
    assert np.ptp(central.run.between("pleural_cmh2o", onset_s + 2, end_s - 0.1)) < 0.05
    assert central.features["dptt_mean_during_ms"] < 0.5 * central.features["dptt_mean_before_ms"]


def test_swings_rise_with_paganis_inspiratory_resistances():
    loads = [Scenario(Apnea.PARTIAL, 180, resistance) for resistance in (0, 11.6, 13.6, 87)]
    swings_ms = [simulate(Parameters(), load).features["dptt_mean_during_ms"] for load in loads]
    assert np.diff(swings_ms).min() > 0
    assert swings_ms[-1] > 1.5 * swings_ms[0]


@pytest.mark.parametrize("name", [name for name, each in INFLUENTIAL.items() if each.direction])
def test_arterial_parameters_move_ptt_the_way_the_paper_says(name):
    low, high = (
        simulate(parameters_with({name: factor * CATALOGUE[name].value}), Scenario())
        for factor in (0.8, 1.2)
    )
    change_ms = high.features["ptt_mean_during_ms"] - low.features["ptt_mean_during_ms"]
    assert np.sign(change_ms) == INFLUENTIAL[name].direction


@pytest.mark.parametrize("apnea", Apnea)
@pytest.mark.parametrize("duration_s", [1, 37.5, 600])
def test_an_event_of_any_length_is_recorded_with_its_margins(apnea, duration_s):
    result = simulate(Parameters(), Scenario(apnea, duration_s))
    assert result.run.event == pytest.approx((45, 45 + duration_s), abs=0.04)
    assert result.run.duration_s >= duration_s + 90
    assert 0.4 < np.diff(result.run.r_s).min() <= np.diff(result.run.r_s).max() < 1.5
    assert None not in result.features.values()


def test_a_desaturation_beyond_the_models_reach_is_flagged():
    (notice,) = simulate(Parameters(), Scenario(duration_s=300)).notices
    assert notice.code == "beyond_physiology"


def test_stiff_valves_get_a_finer_step():
    stiff = parameters_with({"aortic_resistance": 0.009, "lv_elastance": 4.4})
    chosen = simulate(stiff, Scenario())
    finest = measure_run(Scenario(), run_model(stiff, Scenario(), hz=2048))
    assert chosen.run.hz("finger_mmhg") > CIRCULATION_HZ
    assert means(chosen) == pytest.approx(means(finest), abs=0.5)


def test_a_run_that_diverges_is_an_error_and_not_a_number():
    with pytest.raises(UnstableModelError, match="calibrated values"):
        run_model(Parameters().replaced({"ea_inertance": 1e-6}), Scenario())


@settings(max_examples=40)
@given(st.dictionaries(st.sampled_from(list(CATALOGUE)), st.sampled_from([0.5, 1.5]), min_size=8))
def test_any_permitted_parameters_give_finite_traces_or_a_clear_refusal(factors):
    changes = {
        name: CATALOGUE[name].lowest if factor < 1 else CATALOGUE[name].highest
        for name, factor in factors.items()
    }
    try:
        result = simulate(parameters_with(changes), Scenario())
    except UnstableModelError:
        return
    assert (
        0
        < result.run.traces["sao2_percent"].min()
        <= result.run.traces["sao2_percent"].max()
        <= 100
    )
    assert np.ptp(result.run.traces["blood_ml"]) < 1e-6
    assert None not in result.features.values() or result.notices
