from dataclasses import asdict

import pytest

from ptt_review.errors import InputError
from ptt_review.formats.scoring.labels import MEANINGS, built_in_meaning, label_key
from tests.support.edf_files import tal
from tests.support.scoring_files import annotation_file, plain, scored

LABELS = {
    "obstructive_apnea": "Obstructive Apnea;APNEA-O;apnea:obstructive;A. Obstructive;OA;"
    "Obstruktive Apnoe;Apnée obstructive;ObstructiveApnea;Apnea (obstructive);Obst. apnoea",
    "central_apnea": "A. Central;A. Centrale;Zentrale Apnoe;SDO:CentralApneaFinding;APNEA-C",
    "mixed_apnea": "A. Mixte;A. Mixed;Gemischte Apnoe;APNEA-M;apnea-mixed,Manual;Apnée mixte",
    "apnea": "APNEA;Apnée;Apnoe;Unclassified apnea",
    "obstructive_hypopnea": "H. Obstructive;HYP-O;Obstruktive Hypopnoe;hypopnea:obstructive",
    "central_hypopnea": "H. Central;HYPOPNEA-CENTRAL;Hypopnée centrale;Zentrale Hypopnoe",
    "hypopnea": "Hypopnée;Hypopnoe;H.Mixed;Mixed Hypopnea;HYP-M;Hypopnea|Hypopnea;Hypopnoea",
    "rera": "RERA;Respiratory effort related arousal|RERA",
    "arousal": "Arousal ();Arousal (ARO Limb);Micro-éveil;ASDA arousal;AROUSAL-RERA;PLM Arousal;"
    "arousal-spontaneous,Manual;SDO:SleepArousalFinding;Micro-éveil spontané",
    "desaturation": "Désat;DESAT;SpO2 desaturation;RelativeDesaturation;Oxygen Desaturation;"
    "oxygensaturation-drop,Manual;Desaturation w/ Respiratory;Entsättigung;"
    "SDO:HemoglobinOxygenDesaturationFinding",
    "W": "Éveil;Wach;SLEEP-S0;sleep-wake,Manual;SDO:WakeState;Sleep stage W",
    "N1": "Stage1;NonREM1;Sleep stage 1;SDO:NonRapidEyeMovementSleep-N1;Stade 1",
    "N3": "N4;SLEEP-S4;Stage 4 sleep|4;NREM3;Stadium 3",
    "R": "Rem;Sleep stage R;REM sleep|5;SDO:RapidEyeMovementSleep;SLEEP-REM",
    "unscored": "Sleep stage ?;SLEEP-MT;NotScored;UnknownStage;Movement time",
    "autonomic_arousal": "Arousal (Autonome);Respiratorische Arousal (Autonom);PTT arousal;"
    "Autonomic arousal;Micro-éveil autonomique;Subcortical arousal;Arousal@@Pleth",
    "spo2_artefact": "SpO2 artifact|SpO2 artifact;SpO2 artefact;Artefakt (SpO2);Artifact@@SaO2;"
    "SpO2 signal artifact;Bad SaO2 Epoch;Oximeter artifact;SpO2 probe off;Desaturation artifact;"
    "Artefact de saturation;artifact:SpO2",
    "ignore": "ECG artifact;Artifact;Artifact@@Flow;MCAP-A1",
    "lights_off": "Lights off@@EEG",
    "lights_on": "LightsOn",
    "analysis_start": "Début de l'analyse",
    "left": "Gauche",
    "None": "Unsure;Unsure|Unsure;No apnea;Patient in REM;apnea?;Arousal threshold test;2;A;MA;",
}
PHRASES = {
    "obstructive_apnea": "SRO:ObstructiveApnea;*Obstructive Apnea;RespEvent - ObstructiveApnea - 1;"
    "RESPIRATORY EVENT - DUR: 21.5 SEC. - OBSTRUCTIVE APNEA - DESAT 84.0 %;Apnea ostruttiva;"
    "Apnea obstructiva;Apneia obstrutiva;Obstructieve apneu;Obstructive apnea (OA);"
    "Apnea - Dur: 12 s - Obstructive;Obstructive Apnea with desaturation and arousal;"
    "Apn?e obstructive;[12] Obs Apnea;7|Obstructive Apnea;SDO:ObstructiveSleepApneaFinding",
    "central_apnea": "Central Apnea w/o arousal;N2 - Central apnea;Centrale apneu;Apneia central",
    "mixed_apnea": "Mixed Apnea (MA);Apnea mista;Apnea mixta;Gemengde apneu",
    "apnea": "Apnea w/ Arousal;Apnea (unclassified)",
    "hypopnea": "Hypopnea with arousal;Hypopnea 4%;Hypopnea (3% desat);hypopnea30;Hypopnea+Arousal;"
    "Hypopnée avec micro-éveil;Hypopnoe mit Arousal;Hipopnea;Ipopnea;Hipopneia;Hypopneu;"
    "Hypopnea (AASM 1A);HypopneaWithArousal;Hypopnea >10s, supine;Hypopnea - Arousal;"
    "Hypopnea, no arousal;Hypopnea (HY);Hypopnea E12;Hypopnea - Dur: 12 sec. - Desat N/A",
    "obstructive_hypopnea": "Hipopnea obstructiva con desaturación;Hypopnea 3% (obstructive)",
    "rera": "Respiratory Event - Dur: 14.0 sec. - RERA;RERA with arousal;Respiratory Event RERA",
    "arousal": "Leg Movement w/ Arousal;PLM with arousal;LM Arousal (EMG);Kardio Arousal (EEG);"
    "AROUSAL - DUR: 6.0 SEC. - RESPIRATORY EVENT;Arousal - RespEvent - 1;Arousal (Hypopnea);"
    "Arousal d'origine respiratoire;Mouvement + arousal;Microdespertar;Micro-?veil;SRO:Arousal;"
    "LM without desaturation, with arousal;Arousal without apnea;"
    "Arousal resulting from Chin EMG;Arousal resulting from periodic leg movement;Desat arousal",
    "desaturation": "DESATURATION - DUR: 30.0 SEC. - MIN 81.0 % - DROP 9.0 %;Ents?ttigung;"
    "Chute de la saturation;Desaturazione;Dessatura??o;SRO:SpO2Desaturation;Desat w/ arousal",
    "W": "WK;Stage - W;SRO:Wake;Veglia;Vigilia;Wakker;Wake (0);* Sleep stage W",
    "N3": "SRO:Stage34Sleep;Fase 3;Stadio N3;Estágio 3;3 - N3",
    "R": "S. Paradoxal;SRO:RapidEyeMovement;Sueño REM;REM-slaap",
    "unscored": "STAGE - NO STAGE;SRO:UnscoredEpoch;Indéterminé",
    "supine": "POSITION-SUPINE;Body position change to supine;Rückenlage;Decúbito supino;Dos",
    "no_position": "Unknown Position",
    "lights_off": "LIGHTS OUT;Licht aus;Luces apagadas;Luci spente",
    "analysis_start": "Start of analysis;Inicio de análisis",
    "analysis_stop": "End of Analysis;Fim da análise",
    "ignore": "LM w/o arousal;PLM ohne Arousal;Snore without desaturation or EEG arousal;"
    "LM - DUR: 1.5 SEC. - PERIODIC;Hypoventilation;CS breathing;Sinus Tachycardia;PLMS;"
    "Limb Movement (Left);Respiratory artifact;START RECORDING;Artefact (Flow)",
    "None": "Hypopnea arousal;Apnea/Hypopnea;Central or obstructive apnea;Respiratory Event;"
    "Respiratory event with arousal;Apnea artifact;Apnea index 5;R 1;Stage 5;REM latency;"
    "Possible hypopnea;Snore with hypopnea;Wake - N1;Left eye;No apnea;Without arousal;"
    "Flow reduction with arousal",
}


@pytest.mark.parametrize(
    ("meaning", "labels"), [*LABELS.items(), *PHRASES.items()], ids=lambda text: text[:20]
)
def test_names_and_phrases_have_their_meanings(meaning, labels):
    found = {label: str(built_in_meaning(label)) for label in labels.split(";")}

    assert found == dict.fromkeys(found, meaning)


def test_a_key_drops_what_does_not_distinguish_labels():
    assert (
        label_key("  Micro-ÉVEIL  (EEG)@@C3") == label_key("micro eveil eeg") == "micro eveil eeg"
    )
    assert len({label_key(text) for text in ("code 2", "code -2", "Апноэ", "+", "*")}) == 5


def test_unknown_labels_are_listed_and_a_lab_can_map_them(tmp_path):
    text = "onset,duration,event\n10,11,Unsure\n50,12,UNSURE\n90,13,Apnea\n130,14,Toux\n"

    before = scored(tmp_path, text)
    after = scored(tmp_path, text, label_map={"unsure": "hypopnea", "apnea": "ignore"})

    assert before.unknown_labels == {"Unsure": 2, "Toux": 1}
    assert plain(after.events) == [(10, 11, "hypopnea"), (50, 12, "hypopnea")]
    assert after.unknown_labels == {"Toux": 1}


def test_every_offered_meaning_can_be_mapped_and_no_other(tmp_path):
    text = "onset,duration,event\n21000,30,Ours\n"

    for meaning in MEANINGS:
        scoring = scored(tmp_path, text, label_map={"ours": meaning})
        found = plain(scoring.events + scoring.marks + scoring.stages + scoring.positions)
        bounds = {name: at_s for name, at_s in asdict(scoring.bounds).items() if at_s}
        if bounds:
            assert (bounds, found) == ({f"{meaning}_s": 21000}, [])
        else:
            assert found == ([] if meaning == "ignore" else [(21000, 30, meaning)])
    with pytest.raises(InputError, match="Choose from"):
        scored(tmp_path, text, label_map={"ours": "sneeze"})


@pytest.mark.parametrize(
    ("label", "duration_s"),
    [
        ("Respiratory Event - Dur: 21.5 sec. - Hypopnea - Desat 84.0 %", 21.5),
        ("Hypopnoe (Dauer 12,5 s)", 12.5),
        ("Hypopnea 4% [17 s]", 17),
    ],
)
def test_a_duration_within_a_label_serves_in_tables_and_annotations(tmp_path, label, duration_s):
    for data in (f"Time\tEvent\n22:41:00\t{label}", annotation_file([tal(60, 0, label)])):
        assert plain(scored(tmp_path, data).events) == [(60, duration_s, "hypopnea")]


def test_a_duration_of_its_own_wins_over_one_in_the_label(tmp_path):
    assert (
        scored(tmp_path, "Start,Duration,Event\n5,17.4,Apnea (17 s)").events[0].duration_s == 17.4
    )


def test_a_phrase_that_lasts_no_time_is_a_note_and_makes_no_scoring(tmp_path):
    scoring = scored(tmp_path, annotation_file([tal(60, 0, "apnea with desat")]))

    assert (scoring.scores_breathing, scoring.unknown_labels) == (False, {"apnea with desat": 1})


def test_unknown_labels_that_differ_only_in_their_values_are_mapped_as_one(tmp_path):
    text = "Time\tEvent\n" + "".join(
        f"22:4{n}:00\tResp Event - Dur: 1{n}.0 sec. - Gasp - Desat 8{n}.0 %\n" for n in (1, 2)
    )

    assert scored(tmp_path, text).unknown_labels == {"Resp Event - Gasp": 2}
    mapped = scored(tmp_path, text, label_map={"Resp Event - Gasp": "apnea"})
    assert plain(mapped.events) == [(60, 11, "apnea"), (120, 12, "apnea")]


@pytest.mark.parametrize(
    ("label", "duration_s", "possible"),
    [
        ("Unsure", 14, True),
        ("Bezdech centralny", 5, True),
        ("閉塞性無呼吸", 30, True),
        ("XQ", 21, True),
        ("XQ", 2, False),
        ("XQ with arousal", 21, True),
        ("OSA", 30, True),
        ("Stage code 4", 30, False),
        ("Distal pH artifact", 21, False),
        ("No apnea seen", 0, False),
    ],
)
def test_an_unknown_label_may_be_a_breathing_event_by_its_words_or_its_length(
    tmp_path, label, duration_s, possible
):
    scoring = scored(tmp_path, f"Start,Duration,Event\n10,12,Apnea\n60,{duration_s},{label}")

    assert scoring.possible_events == ({label: 1} if possible else {})
