import pytest

from ptt_review.errors import InputError
from ptt_review.formats.scoring.labels import MEANINGS, built_in_meaning, label_key
from tests.support.scoring_files import plain, scored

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
    "arousal-spontaneous,Manual;SDO:SleepArousalFinding;Arousal (Autonome);Micro-éveil spontané",
    "desaturation": "Désat;DESAT;SpO2 desaturation;RelativeDesaturation;Oxygen Desaturation;"
    "oxygensaturation-drop,Manual;Desaturation w/ Respiratory;Entsättigung;"
    "SDO:HemoglobinOxygenDesaturationFinding",
    "W": "Éveil;Wach;SLEEP-S0;sleep-wake,Manual;SDO:WakeState;Sleep stage W",
    "N1": "Stage1;NonREM1;Sleep stage 1;SDO:NonRapidEyeMovementSleep-N1;Stade 1",
    "N3": "N4;SLEEP-S4;Stage 4 sleep|4;NREM3;Stadium 3",
    "R": "Rem;Sleep stage R;REM sleep|5;SDO:RapidEyeMovementSleep;SLEEP-REM",
    "unscored": "Sleep stage ?;SLEEP-MT;NotScored;UnknownStage;Movement time",
    "ignore": "Lights off@@EEG;LightsOn;SpO2 artifact;Début de l'analyse;MCAP-A1;Gauche",
    "None": "Unsure;Unsure|Unsure;No apnea;Patient in REM;apnea?;Arousal threshold test;2;A;MA;",
}


@pytest.mark.parametrize("meaning", LABELS)
def test_whole_labels_have_their_meanings(meaning):
    found = {label: str(built_in_meaning(label)) for label in LABELS[meaning].split(";")}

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
    text = "onset,duration,event\n30,30,Ours\n"

    for meaning in MEANINGS:
        scoring = scored(tmp_path, text, label_map={"ours": meaning})
        found = plain(scoring.events + scoring.marks + scoring.stages)
        assert found == ([] if meaning == "ignore" else [(30, 30, meaning)])
    with pytest.raises(InputError, match="Choose from"):
        scored(tmp_path, text, label_map={"ours": "sneeze"})
