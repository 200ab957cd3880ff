"""Each part on its own, against closed forms and against SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from ptt_review.model import arousal, baroreflex, breathing, chemoreflex, circulation, gases, heart
from ptt_review.model.arousal import Arousal, ArousalParameters
from ptt_review.model.baroreflex import BaroreflexParameters, Branches
from ptt_review.model.breathing import Airway, Breath, BreathingParameters, Lungs
from ptt_review.model.chemoreflex import ChemoreflexParameters, Receptor
from ptt_review.model.circulation import CirculationParameters, Haemodynamics, Tone
from ptt_review.model.gases import GasParameters, Pair
from ptt_review.model.heart import Beat, Contraction, HeartParameters, Rhythm

PUBLISHED_LUNGS = BreathingParameters()
BREATH = Breath(start_s=0.0, period_s=5.0, effort_cmh2o=5.0, next_s=5.0)


def one_breath(resistance, step_s=1 / 32):
    lungs, airway, rows = Lungs(0.0, 0.0, 0.0, 0.0, -5.0), Airway(resistance, resistance, True), []
    for time_s in np.arange(1, round(5 / step_s) + 1) * step_s:
        muscle = breathing.muscle_pressure(PUBLISHED_LUNGS, BREATH, time_s)
        lungs = breathing.ventilate(PUBLISHED_LUNGS, lungs, airway, muscle, step_s)
        rows.append(lungs)
    return Lungs(*np.transpose(rows))


def test_a_quiet_breath_matches_the_airway_equations_solved_by_scipy():
    def rates(time_s, litres):
        airway, alveoli = litres
        chest = breathing.muscle_pressure(PUBLISHED_LUNGS, BREATH, time_s) + sum(litres) / 0.2445
        mouth = -(airway / 0.01548 + chest) / (1.021 + 0.3369)
        deep = (airway / 0.01548 - alveoli / 0.2) / 0.388
        return [mouth - deep, deep]

    time_s = np.arange(1, 161) / 32
    exact = solve_ivp(rates, (0, 5), [0, 0], "LSODA", time_s, rtol=1e-8, atol=1e-10)
    lungs = one_breath(1.021)
    assert lungs.airway_l + lungs.alveoli_l == pytest.approx(exact.y.sum(axis=0), abs=0.01)
    assert (lungs.airway_l + lungs.alveoli_l).max() == pytest.approx(0.54, abs=0.01)


def test_against_a_closed_airway_all_effort_goes_into_pleural_pressure():
    lungs = one_breath(100_000.0)
    assert np.abs(lungs.mouth_l_per_s).max() < 1e-4
    assert lungs.pleural_cmh2o.min() == pytest.approx(-10.0, abs=0.05)


def test_the_activation_curve_peaks_where_the_double_hill_function_does():
    curve = heart.activation_curve(HeartParameters())
    assert curve.argmax() / (len(curve) - 1) == pytest.approx(0.428, abs=0.002)
    assert (curve[0], curve.max()) == (0, 1)
    assert curve[-1] < 1e-5


def test_activations_fall_at_their_exact_times_between_steps():
    beat = Beat(-1.0, 1.0, 1.0)
    rhythm, fired_s = Rhythm(0.0, heart.FIRST_DRAW, beat, beat), set()
    for step in range(320):
        rhythm = heart.pace(
            HeartParameters(sinus_jitter_s=0.0), rhythm, 71.0, 1.0, step / 32, 1 / 32
        )
        fired_s.add(rhythm.ventricles.start_s)
    assert sorted(fired_s)[1:] == pytest.approx(np.arange(1, 12) * 60 / 71 + 0.12, abs=1e-9)


def test_the_left_heart_and_the_finger_match_a_separate_open_loop_calculation():
    """Filled at 7.5 mmHg, beating every 0.85 s, into veins held at 5 and 6 mmHg."""
    vessels = CirculationParameters(
        ia_elastance=2.2,
        ea_elastance=1.8,
        spv_resistance=0.85,
        af_resistance=20.0,
        af_inertance=1.1,
        af_elastance=200.0,
        finger_inlet_resistance=60.0,
        finger_elastance=280.0,
        finger_resistance=400.0,
        arterial_stiffening=0.0,
        pv_elastance=0.0394,
    )
    chambers, steps = HeartParameters(mitral_resistance=0.006), 1024
    held = {"la": 7.5 / 0.09, "ev": 5 / 0.0128, "vf": 6 / 5.0}
    blood, rows, lv_ml = circulation.starting_blood(vessels)._replace(**held), [], []
    for active in np.tile(heart.activation_curve(chambers)[:steps], 12):
        muscle = Contraction(0.0, active, 1 - active)
        rates, seen = circulation.circulate(vessels, chambers, blood, muscle, -3.68, Tone(1, 0))
        blood = circulation.moved(blood, rates, 0.85 / steps)._replace(**held)
        rows.append(seen)
        lv_ml.append(blood.lv)
    last = Haemodynamics(*np.transpose(rows[-steps:]))
    extremes = [
        extreme(trace)
        for trace in (lv_ml[-steps:], last.aortic_mmhg, last.finger_mmhg)
        for extreme in (max, min)
    ]
    assert extremes == pytest.approx([128, 54, 110, 70, 80, 67], abs=1)
    assert 0.06 * last.aortic_flow.mean() == pytest.approx(5.2, abs=0.05)
    assert last.finger_flow.mean() == pytest.approx(0.17, abs=0.005)
    assert 850 * np.argmax(last.aortic_flow > 0) / steps == pytest.approx(60, abs=2)


@pytest.mark.parametrize("mmhg", [60, 92, 150])
def test_an_arterys_elastance_grows_by_its_stiffening_for_each_mmhg(mmhg):
    def pressure(volume_ml):
        return circulation.artery_mmhg(CirculationParameters(), 2.0, volume_ml)

    volume_ml = brentq(lambda volume_ml: pressure(volume_ml) - mmhg, 0, 200)
    slope = (pressure(volume_ml + 0.001) - pressure(volume_ml)) / 0.001
    assert slope == pytest.approx(2 * (1 + 0.017 * (mmhg - 92)), rel=1e-3)
    assert pressure(46) == pytest.approx(92)


@pytest.mark.parametrize("stiffening", [0.0, 1e-300, 1e-7])
def test_an_artery_without_stiffening_is_linear(stiffening):
    given = CirculationParameters(arterial_stiffening=stiffening)
    assert circulation.artery_mmhg(given, 2.0, 70.0) == pytest.approx(140, abs=0.001)


def test_an_arousal_holds_and_then_decays():
    given, woken = ArousalParameters(20.0, 3.0, 6.0), Arousal(start_s=100.0, strength=0.5)
    sizes = [arousal.resetting_mmhg(given, woken, time_s) for time_s in (100, 103, 109)]
    assert sizes == pytest.approx([10, 10, 10 / np.e])
    assert arousal.resetting_mmhg(given, arousal.ASLEEP, 0.0) == 0


def test_the_baroreflex_has_ursinos_static_slopes_at_its_set_point():
    given = BaroreflexParameters(heart_rate=74.0, sympathetic_gain=27.0)

    def effects(mmhg):
        outflow = baroreflex.sympathetic_outflow(given, mmhg)
        branches = Branches(outflow, 1 - outflow, outflow, outflow, outflow, 0.0)
        tone = baroreflex.vessel_tone(given, branches)
        period_ms = 60_000 / baroreflex.heart_rate(given, branches)
        elastance = 2.91 * baroreflex.contractility(given, branches)
        return np.array([period_ms, elastance, 0.961 * tone.resistance, -tone.recruited_ml])

    assert effects(92.5) - effects(91.5) == pytest.approx([16.7, -0.026, -0.018, 22], rel=0.02)


@pytest.mark.parametrize(
    ("mmhg", "content"),
    [
        (Pair(100.0, 40.0), Pair(0.1986, 0.4846)),
        (Pair(70.0, 45.0), Pair(0.1891, 0.5154)),
        (Pair(40.0, 46.0), Pair(0.1510, 0.5336)),
    ],
)
def test_the_dissociation_curves_give_spencers_contents_and_invert(mmhg, content):
    found = gases.contents(GasParameters(), mmhg)
    assert found == pytest.approx(content, abs=1e-4)
    assert gases.partial_pressures(GasParameters(), found) == pytest.approx(mmhg)


@pytest.mark.parametrize(
    ("saturation", "co2", "firing_per_s"), [(0.973, 0.4846, 2.86), (0.745, 0.5336, 12.4)]
)
def test_the_carotid_body_adapts_to_its_static_rate(saturation, co2, firing_per_s):
    receptor = Receptor(0.45, 0.0)
    for _ in range(200):
        receptor = chemoreflex.sense(ChemoreflexParameters(), receptor, saturation, co2, 1.0)
    assert receptor.firing_per_s == pytest.approx(firing_per_s, rel=0.01)
