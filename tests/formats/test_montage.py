import numpy as np
import pytest

from ptt_review.errors import InputError
from ptt_review.formats.channel_content import Appearance
from ptt_review.formats.channel_labels import hint
from ptt_review.formats.montage import (
    ChannelChoice,
    choice_by_label,
    choice_label,
    find_montage,
    montage_signature,
)
from ptt_review.formats.recording import RecordedChannel
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole
from tests.support.edf_files import Trace, breaths, codes, ecg, edf_bytes, noise, opened, pleth

ECG, PLETH = ChannelRole.ECG, ChannelRole.PLETH
RATE = np.repeat(60 + np.arange(20) % 3, 128)
LABELS = {
    "ecg": "ECG;EKG;ECG1;EKG #1;ECGL;EKG-L;ECG-LA;ECGII;ECG IIHF;ECG L-ECG R;EKG_EG;EEG EKG1;"
    "ECG EKG2-EKG;ECG LA-RA;MLII;II;V5",
    "pleth": "Pleth;PLETH;Pulse Waveform;RD-Pleth;Plethysmogram;PlethWV;Plth;Plesmo;Finger PPG;"
    "PPG Masimo;PlethMasino;RD-Pleth_EG;PSG_PULSE;TcPPG;WAVE;Pléthysmo;PletMasimo;Plet",
    "spo2": "SpO2;SAO2;Sa02;SO2;Saturation;SpO2 B-B;Nonin sat;SpO2 Masimo;O2_Masimo;OSAT;PSG_SPO2",
    "airflow": "Nasal Pressure;Airflow;RIP Flow;Flow;Nasal;Thermistor;Therm;NASAL PRES;CannulaFlow;"
    "NEW AIR;Flow Patient;Resp PTAF;Flusso;PSG_THER;PSG_CAN;NasalP;N Pres;Pressure Flow;NasOr;"
    "XFlow;Resp oro-nasal;Resp (nasal);CFLOW;C-Flow;MaskFlow;Débit;CPAP Flow;"
    "PAP Pt Flo;CPAP raw flow;Fluss (PAP);New A/F;CFLO;NAF;Flow (CPAP);Débit masque;"
    "Termistor;Neusdruk;Luchtstroom",
    "thorax": "Chest;Thor;THOR EFFORT;THOR RES;Thoracic;Effort THO;Resp Thoracic;Thorac;TORACE;"
    "ribcage;PSG_THOR;RIP Thorax;Inductance Thora;Resp;T-Effort;TEffort;Borst",
    "abdomen": "Abdomen;Abdo;ABDO EFFORT;Effort ABD;Resp Abdominal;ADDOME;PSG_ABD;ABDM;RIP Abdom;"
    "A-Effort;AEffort;Buik",
    "oesophageal_pressure": "Pes;Poes;Peso;Pes-L1;Oesophageal",
    "arterial_pressure": "ABP;BP;ART;Finapres;reBAP",
    "mask_pressure": "Mask Pressure;CPAP;PAP Pressure;Pmask;CPRESS;Druck (PAP);MaskPress.2s;"
    "Pression (PPC)",
    "seismocardiogram": "SCG;SCG z",
    "position": "Position;POS;Body Position;BodyPos;Körperlage;PosAngle",
    "None": "ECG Impedance;EKG_Off;RR;R-R Intervals;Pleth Amplitude;Pulse Amp;PWA;PulseQuality;"
    "RD-Quality;OxStatus;STAT;O2;O2-M1;Pulse Rate;PulseR;Heartrate;Derived HR;HRate;PTT;Pepi;Sum;"
    "Pulse Transit Ti;Systolic PTT;Flow Limitation;Resp Rate;Snoring;EEG C3-A2;PosX;"
    "SpO2 SQI;SpO2 PR;SpO2Valid;Pleth Gain;Lekkage (PAP);PAP Mode;PAP AHI;Mask Temp;Flow Shape;"
    "Leck (PAP);PAP TV;CPAP Vol;FlowLim.2s;NasalSn;SpO2Sta;SpO2Status;plethstat;EtCO2 Wave;",
}


def montage_of(folder, *traces, chosen=None):
    return find_montage(opened(folder, edf_bytes(list(traces))), chosen or {})


@pytest.mark.parametrize("role", LABELS)
def test_the_labels_of_real_montages_suggest_their_roles(role):
    hints = {
        label: hint(RecordedChannel(0, label, "", 200, True)) for label in LABELS[role].split(";")
    }

    assert {label: each for label, each in hints.items() if str(each and each.role) != role} == {}


@pytest.mark.parametrize(
    ("values", "unit", "is_pleth"),
    [
        (pleth(), "", True),
        (150 - pleth(), "", True),
        (np.repeat(pleth(32), 8), "", True),
        (pleth(), "bpm", True),
        (RATE, "bpm", False),
        (RATE, "", False),
        (60 + breaths(128), "", False),
        (ecg(), "mV", False),
    ],
    ids=[
        "wave",
        "inverted",
        "held",
        "wrong unit",
        "rate",
        "rate without unit",
        "smooth rate",
        "like an ECG",
    ],
)
def test_a_channel_called_pulse_is_judged_by_its_content(tmp_path, values, unit, is_pleth):
    montage = montage_of(tmp_path, Trace("ECG", ecg()), Trace("Pulse", values, unit))

    assert montage.roles == (ECG, PLETH if is_pleth else None)
    assert (PLETH in montage.used) is is_pleth
    assert codes(montage) == ["role_inferred" if is_pleth else "not_a_waveform"]
    assert montage.questions == {}


@pytest.mark.parametrize("poor", [ecg(noise=0.4), noise(), np.zeros(5120)])
def test_the_clearest_ecg_lead_is_chosen(tmp_path, poor):
    montage = montage_of(tmp_path, Trace("ECG II", poor), Trace("ECG I", -ecg()))

    assert montage.used[ECG] == ChannelChoice(1)
    assert codes(montage) == ["channel_chosen"]


def test_leads_are_not_subtracted_and_lead_ii_is_preferred(tmp_path):
    montage = montage_of(tmp_path, Trace("ECG I", ecg()), Trace("ECG II", ecg(seed=1)))

    assert montage.used[ECG] == ChannelChoice(1)


@pytest.mark.parametrize("labels", [("ECG1", "ECG2"), ("ECG L", "ECG R"), ("EKG-LA", "EKG-RA")])
def test_electrodes_are_subtracted(tmp_path, labels):
    common = 0.3 * noise()
    first, second = Trace(labels[0], common + ecg() / 2), Trace(labels[1], common - ecg() / 2)

    montage = montage_of(tmp_path, second, first)

    assert montage.used[ECG] == ChannelChoice(1, minus=0)
    assert codes(montage) == ["electrodes_subtracted"]


@pytest.mark.parametrize("second", [ecg(), np.zeros(5120), noise()], ids=["copy", "flat", "loose"])
def test_an_electrode_stands_alone_if_subtracting_spoils_it(tmp_path, second):
    montage = montage_of(tmp_path, Trace("ECG1", ecg()), Trace("ECG2", second))

    assert montage.used[ECG] == ChannelChoice(0)


def test_an_ecg_is_found_under_a_meaningless_label(tmp_path):
    montage = montage_of(
        tmp_path, Trace("X3", noise()), Trace("X4", ecg()), Trace("Pleth", pleth())
    )

    assert (montage.used[ECG], montage.questions) == (ChannelChoice(1), {})
    assert montage.roles == (None, ECG, PLETH)


def test_several_unlabelled_candidates_make_a_question(tmp_path):
    montage = montage_of(tmp_path, Trace("A", ecg()), Trace("B", ecg(seed=1)), Trace("C", pleth()))

    assert montage.questions == {ECG: (0, 1), PLETH: (2,)}
    assert montage.used == {ECG: ChannelChoice(0), PLETH: ChannelChoice(2)}


def test_heartbeats_in_an_emg_are_offered_but_not_used(tmp_path):
    montage = montage_of(tmp_path, Trace("EMG chin", ecg()), Trace("EEG C3", noise()))

    assert (montage.used, montage.questions) == ({}, {ECG: (0,)})


def test_a_dead_ecg_gives_way_to_a_live_channel_with_a_question(tmp_path):
    montage = montage_of(tmp_path, Trace("ECG", np.zeros(5120)), Trace("X1", ecg()))

    assert (montage.used[ECG], montage.questions) == (ChannelChoice(1), {ECG: (0, 1)})


def test_a_dead_sensor_gives_way_to_a_live_one(tmp_path):
    montage = montage_of(tmp_path, Trace("Nasal", np.zeros(640)), Trace("Thermistor", breaths()))

    assert montage.used == {ChannelRole.AIRFLOW: ChannelChoice(1)}


@pytest.mark.parametrize(
    ("values", "role"),
    [(breaths(), "airflow"), (8 + breaths(), "mask_pressure"), (60 + pleth(), "arterial_pressure")],
)
def test_a_bare_pressure_is_told_by_its_level(tmp_path, values, role):
    assert montage_of(tmp_path, Trace("Pressure", values)).roles == (role,)


@pytest.mark.parametrize(("role", "index"), [(ECG, 1), (PLETH, 0)])
def test_an_ecg_and_a_pleth_that_are_mixed_up_are_called_out(tmp_path, role, index):
    traces = Trace("ECG", ecg()), Trace("Pleth", pleth())

    assert "channel_doubtful" not in codes(montage_of(tmp_path, *traces))
    mixed_up = montage_of(tmp_path, *traces, chosen={role: ChannelChoice(index)})
    assert "channel_doubtful" in codes(mixed_up)


def test_what_a_user_chose_stands(tmp_path):
    traces = Trace("ECG", ecg()), Trace("Pleth", pleth()), Trace("Thorax", breaths())

    montage = montage_of(tmp_path, *traces, chosen={ECG: ChannelChoice(2), PLETH: None})

    assert (montage.used, montage.questions, montage.notices) == ({ECG: ChannelChoice(2)}, {}, ())
    with pytest.raises(InputError, match="no channel with index 7"):
        montage_of(tmp_path, *traces, chosen={ECG: ChannelChoice(7)})


@pytest.fixture
def labelled(tmp_path):
    labels = ["ECG-L", "ECG-R", "Débit", "Flow", "Flow"]
    return opened(tmp_path, edf_bytes([Trace(label, ecg()) for label in labels]))


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        (" ecg-l ", (0,)),
        ("DEBIT", (2,)),
        ("#5", (4,)),
        ("ECG-L-ecg-r", (0, 1)),
        ("#4 - #1", (3, 0)),
    ],
)
def test_a_user_names_a_channel_by_label_or_position(labelled, text, choice):
    assert choice_by_label(labelled, text) == ChannelChoice(*choice)
    assert (
        choice_by_label(labelled, choice_label(labelled, ChannelChoice(*choice))).indices == choice
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [("EKG", "#1 ECG-L, #2 ECG-R"), ("#6", "no channel"), ("", "no channel"), ("flow", "#4 or #5")],
)
def test_a_name_that_fits_no_single_channel_is_refused(labelled, text, message):
    with pytest.raises(InputError, match=message):
        choice_by_label(labelled, text)


def test_the_signature_follows_the_channels_and_not_the_night(tmp_path):
    def signature(labels, seed):
        traces = [Trace(label, noise(seed=seed)) for label in labels]
        return montage_signature(opened(tmp_path, edf_bytes(traces)))

    assert signature("AB", 1) == signature("AB", 2) != signature("BA", 1)


@pytest.mark.parametrize(
    ("labels", "airflow", "thermal"),
    [
        (("Thermistor", "Nasal Pressure"), 1, ChannelChoice(0)),
        (("Thermistor", "Thorax"), 0, None),
        (("RIP Flow", "Nasal Pressure"), 1, None),
    ],
)
def test_a_thermal_sensor_is_used_beside_nasal_pressure(tmp_path, labels, airflow, thermal):
    montage = montage_of(tmp_path, *(Trace(label, breaths(32)) for label in labels))
    assert montage.used[ChannelRole.AIRFLOW] == ChannelChoice(airflow)
    assert montage.used.get(ChannelRole.THERMAL_AIRFLOW) == thermal
    assert montage.roles[0] is ChannelRole.AIRFLOW


IDLE = 0.05 * noise(32)


@pytest.mark.parametrize(
    ("traces", "used"),
    [
        ({"PTAF": IDLE, "CFLOW": breaths()}, {"airflow": 1}),
        ({"PTAF": breaths(), "Thermistor": IDLE, "CFLOW": IDLE}, {"airflow": 0}),
        ({"PTAF": breaths(), "CFLOW": breaths()}, {"airflow": 0, "pap_flow": 1}),
        ({"Thorax": IDLE, "Chest": breaths()}, {"thorax": 1}),
        ({"PTAF": IDLE, "CFLOW": IDLE}, {"airflow": 0}),
    ],
)
def test_a_sensor_that_breathes_is_preferred_to_an_idle_one(tmp_path, traces, used):
    montage = montage_of(tmp_path, *(Trace(*each) for each in traces.items()))

    assert {role: choice.index for role, choice in montage.used.items()} == used


def test_a_capnogram_as_fast_as_a_pulse_is_no_pleth(tmp_path):
    montage = montage_of(tmp_path, Trace("ECG", ecg()), Trace("CO2 Wave", pleth(), "mmHg"))

    assert (list(montage.used), montage.questions) == ([ECG], {})


def test_a_sensor_amid_apneas_still_breathes():
    time_s = np.arange(32 * 600) / 32
    bursts = np.sin(2 * np.pi * time_s / 4) * (time_s % 30 < 6)

    assert Appearance(Waveform.from_array(bursts + 0.02 * noise(32, 600), 32)).breathes
    assert not Appearance(Waveform.from_array(noise(32, 600), 32)).breathes


@pytest.mark.parametrize("per_minute", [160, 200, 220])
def test_an_infants_pulse_is_not_taken_for_an_ecg(tmp_path, per_minute):
    speed = per_minute / 60
    fast = Trace("Pleth", np.resize(pleth(128 / speed, 21 * speed), 2560))

    assert codes(montage_of(tmp_path, Trace("ECG", ecg()), fast)) == []


@pytest.mark.parametrize("idle", [0.3, 0.7, 127])
def test_an_idle_oximeter_input_loses_to_a_live_one(tmp_path, idle):
    wobble = np.random.default_rng(0).normal(0, 0.05, 200)
    live = np.repeat([96.0, 95, 93, 95], 50)
    montage = montage_of(tmp_path, Trace("SpO2", idle + wobble, "%"), Trace("SaO2", live, "%"))

    assert montage.used[ChannelRole.SPO2] == ChannelChoice(1)
