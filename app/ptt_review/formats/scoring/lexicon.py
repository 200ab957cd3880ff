"""The words of scorings, in English, French, German, Spanish, Italian, Portuguese and Dutch.

They are written as they are looked up: without capitals, accents, spaces or punctuation.
"""

from itertools import product

from ptt_review.vocabulary import EventKind, MarkKind, Mechanism, Position, Stage


def _joined(first: str, second: str) -> list[str]:
    """Each word of one list with each of the other, in both orders."""
    return [text for a, b in product(first.split(), second.split()) for text in (a + b, b + a)]


_APNEA = (
    "apnea apnoea apnee apnoe apneia apneu sleepapnea sleepapnoea "
    "apneas apnoeas apnees apnoen apneias apneus"
)
_HYPOPNEA = (
    "hypopnea hypopnoea hypopnee hypopnoe hipopnea hipoapnea ipopnea ipoapnea hipopneia hypopneu "
    "hyp hypop hypopneas hypopnoeas hypopnees hypopnoen hipopneas ipopnee hipopneias hypopneus"
)
_OBSTRUCTIVE = (
    "obstructive obstructives obstructif obstruktive obstruktiv obstructiva obstructivas "
    "ostruttiva ostruttive obstrutiva obstrutivas obstructieve obstructief obstr ostr obst obs"
)
_CENTRAL = "central centrale centrales centrali centrais centraal zentrale zentral centr zentr cent"
_MIXED = "mixed mixte mixtes mixta mixtas mista mistas miste gemischte gemischt gemengde gemengd"
MECHANISMS = {
    word: mechanism
    for mechanism, words in (
        (Mechanism.OBSTRUCTIVE, _OBSTRUCTIVE),
        (Mechanism.CENTRAL, _CENTRAL),
        (Mechanism.MIXED, _MIXED),
    )
    for word in words.split()
}

_AROUSAL = (
    "arousal arousals microarousal sleeparousal microeveil microeveils microreveil weckreaktion "
    "microdespertar microdespertares despertar microrisveglio microrisvegli ontwaakreactie "
    "microalertamiento microalertamientos"
)
_DESATURATION = (
    "desat desaturation desaturations entsattigung entsaettigung sauerstoffentsattigung "
    "desaturacion desaturazione dessaturacao desaturatie saturatiedaling chutedelasaturation "
    "desaturacao quedadesaturacao chutedesaturation oxygensaturationdrop saturationdrop spo2drop"
)
_STAGE = (
    "stage sleepstage sleep stade stadium schlafstadium stadedesommeil sommeil fase estadio etapa "
    "sueno stadio sonno estagio sono slaap slaapstadium slaapfase"
)


def _stage(names: str, numbers: str = "") -> list[str]:
    return [
        *names.split(),
        *(a + b for a, b in product(_STAGE.split(), f"{names} {numbers}".split())),
        *(a + b for a, b in product(names.split(), ("sleep", "stage", "slaap", "schlaf"))),
    ]


def _non_rem(digit: int) -> str:
    stems = ("n{}", "s{}", "nrem{}", "nonrem{}", "stage{}sleep", "nonrapideyemovementsleepn{}")
    return " ".join(stem.format(digit) for stem in stems)


_POSITION = "position pos bodyposition lage korperlage posicion posizione posicao positie houding"


def _position(names: str, others: str = "") -> list[str]:
    changes = f"{_POSITION} bodypositionchangeto positionchange decubito decubitus"
    return [*names.split(), *_joined(changes, f"{names} {others}")]


_LIGHTS = "lights light licht lichten lumiere lumieres luz luces luzes luce luci"
_IN_BED = "timeinbed oftimeinbed"
_ANALYSIS = (
    "analysis ofanalysis analysisperiod analyse delanalyse danalyse analisis deanalisis "
    "delanalisis analisi dellanalisi analise daanalise scoring ofscoring ofanalysisperiod"
)

_ARTEFACT = "artifact artifacts artefact artefacts artefakt artefakte artefacto artefatto artefato"
_OXIMETRY = (
    "spo2 sao2 osat o2 sat oxygen saturation oxygensaturation oximetry oximeter pulseox "
    "oxymetrie oximetrie oximetria ossimetria sattigung saturacion saturazione saturacao saturatie"
)
_FAILURE = "bad invalid loss lost signalloss dropout off probeoff sensoroff disconnected failure"
# Where an arousal was seen, if not in the EEG.
_AUTONOMIC = (
    "autonom autonome autonomer autonomes autonomic autonomous autonomique autonomico autonoom "
    "vegetativ vegetative vegetatives vegetatif subcortical souscortical subkortikal "
    "subkortikales sottocorticale ptt pat pleth ppg pwa pulse puls"
)
ARTEFACT, OXIMETRY, AUTONOMIC = (
    frozenset(each.split()) for each in (_ARTEFACT, _OXIMETRY, _AUTONOMIC)
)
CORTICAL = frozenset({"eeg", "cortical"})

# Findings that are not kept. Beside an arousal they are its cause.
OTHER_EVENTS = (
    f"{_ARTEFACT} channelfail comment "
    "newsegment newmontage notification avertissement warning techniciannotes signalqualitylow "
    "movement mouvement bewegung movimiento movimento beweging bodyevent "
    "snore snores snoring ronflement ronflements schnarchen ronquido russamento ronco snurken "
    "lm lms plm plms mj mpj limbmovement legmovement legmovements beinbewegung beenbeweging "
    "mvmt mouvementdelajambe movimientodepiernas bruxism rbd rmd "
    "flowlimitation flusslimitation flusslimitationen limitationdedebit hypoventilation "
    "hyperventilation periodicbreathing periodicrespiration pbevent cheynestokesrespiration "
    "cheynestokesbreathing cheynestokes csbreathing csrstart csrend respiratoryparadox "
    "tachycardia wctachycardia nctachycardia narrowcomplextachycardia widecomplextachycardia "
    "bradycardia asystole atrialfibrillation spindle kcomplex mcapa1 mcapa2 mcapa3 badecgepoch "
    "paused recordingresumed recordingpaused recordingstarted recordingstopped"
)

# The names, keyed by the value of their meaning.
NAMES: dict[str, list[str]] = {
    EventKind.OBSTRUCTIVE_APNEA: _joined(f"{_APNEA} a", f"{_OBSTRUCTIVE} o"),
    EventKind.CENTRAL_APNEA: _joined(f"{_APNEA} a", f"{_CENTRAL} cen c"),
    EventKind.MIXED_APNEA: [*_joined(f"{_APNEA} a", f"{_MIXED} gem mix"), *_joined(_APNEA, "m")],
    EventKind.APNEA: _APNEA.split(),
    EventKind.OBSTRUCTIVE_HYPOPNEA: _joined(f"{_HYPOPNEA} h", f"{_OBSTRUCTIVE} o"),
    EventKind.CENTRAL_HYPOPNEA: _joined(f"{_HYPOPNEA} h", f"{_CENTRAL} cen c"),
    EventKind.HYPOPNEA: [
        *_HYPOPNEA.split(),
        *_joined(_HYPOPNEA, "m"),
        *_joined(f"{_HYPOPNEA} h", f"{_MIXED} gem mix"),
    ],
    EventKind.RERA: ["rera", "reras", "respiratoryeffortrelatedarousal", "meler"],
    MarkKind.AROUSAL: _AROUSAL.split(),
    MarkKind.DESATURATION: [
        *_DESATURATION.split(),
        *_joined(_DESATURATION, "spo2 sao2 o2 oxygen relative absolute"),
    ],
    MarkKind.AUTONOMIC_AROUSAL: [],  # an arousal with a word of `AUTONOMIC`
    MarkKind.SPO2_ARTEFACT: [
        *_joined(_OXIMETRY, f"{_ARTEFACT} {_FAILURE}"),
        *("badsao2epoch", "badspo2epoch", "badspo2signal"),
    ],
    Stage.WAKE: _stage(
        "w wk wake awake wakefulness wakestate eveil veille wach vigilia despierto veglia "
        "acordado wakker waak s0",
        "0",
    ),
    Stage.N1: _stage(_non_rem(1), "1 i"),
    Stage.N2: _stage(_non_rem(2), "2 ii"),
    Stage.N3: _stage(f"{_non_rem(3)} {_non_rem(4)} stage34sleep sws", "3 4 iii iv"),
    Stage.REM: _stage("r rem rapideyemovement sparadoxal paradoxal mor"),
    "unscored": _stage(
        "? mt movementtime unscored uns notscored unknownstage nostage nonscore indetermine "
        "unscoredepoch artifactepoch",
        "unknown undefined mvt a artifact artefact",
    ),
    Position.SUPINE: _position(
        "supine dos ruckenlage rucken supino supina rugligging", "back dorsal rug"
    ),
    Position.PRONE: _position(
        "prone ventre bauchlage bauch prono prona buikligging", "front ventral buik"
    ),
    Position.LEFT: _position(
        "left leftside leftlateral lateralleft gauche links linksseitenlage izquierda "
        "lateralizquierdo sinistra sinistro esquerda lateralesquerdo linkerzij"
    ),
    Position.RIGHT: _position(
        "right rightside rightlateral lateralright droite rechts rechtsseitenlage derecha "
        "lateralderecho destra destro direita lateraldireito rechterzij"
    ),
    Position.SIDE: _position("seitenlage zijligging", "side lateral"),
    Position.UPRIGHT: _position(
        "upright sitting debout assis aufrecht sentado seduto rechtop", "up standing"
    ),
    "no_position": _joined(_POSITION, "unknown inconnue unbekannt disconnect"),
    "lit": ["lightsonepoch"],
    "lights_off": [
        *_joined(_LIGHTS, "off out aus eteinte eteintes apagar apagada apagadas spenta spente uit"),
        *_joined(_IN_BED, "beginning begin start"),
    ],
    "lights_on": [
        *_joined(_LIGHTS, "on an allumee allumees encender encendida encendidas accesa accese"),
        *_joined(_LIGHTS, "acender acesa acesas aan"),
        *_joined(_IN_BED, "end stop"),
    ],
    "analysis_start": [
        *_joined(_ANALYSIS, "start starts starttime debut inicio inizio beginn begin beginning"),
        "beginnderanalyse",
    ],
    "analysis_stop": [
        *_joined(_ANALYSIS, "stop stops end ends fin fine fim ende einde"),
        "endederanalyse",
    ],
    "ignore": [
        *OTHER_EVENTS.split(),
        *_joined("recording", "start starts starttime end ends stop"),
        *_joined("artifact artefact artefakt", "signal respiratory ecg ekg"),
        # Rows in which Luna describes the recording.
        *("starthms", "durationhms", "durationsec", "epochsec"),
    ],
}

_BY_MACHINE = (
    "auto autoscore autoscored autoscoring autodetected automatic automatically automated "
    "automatique automatisch automatische automatico automatica machine computer algorithm"
)
BY_MACHINE = frozenset(_BY_MACHINE.split())
# Words that may stand beside any name.
_OF_ANY_NAME = (
    "sro sdo finding event events manual manuel manuell manuale handmatig user scored "
    "dur duration duree dauer duracion durata duracao duur s sec secs second seconds sek seg"
)
NEUTRAL = frozenset(_OF_ANY_NAME.split()) | BY_MACHINE
# Words that say what a finding came with, or from.
_WITH = "w with avec mit con com met"
_WITHOUT = "without wo wout no sans ohne kein keine sin senza sem zonder geen"
_CONJUNCTIONS = "and or et ou und oder y o e en of"
_SOURCES = "plus to by from resulting associated related due de d du la l origine lie a da di"
WITH, WITHOUT, CONJUNCTIONS = (frozenset(each.split()) for each in (_WITH, _WITHOUT, _CONJUNCTIONS))
LINKS = WITH | WITHOUT | CONJUNCTIONS | frozenset(_SOURCES.split())
_RESPIRATORY = (
    "res resp respevent respiratory respiratoryevent respiratoire respiratorisch respiratorische "
    "respiratorisches respiratorio respiratoria breathing"
)
RESPIRATORY = frozenset(_RESPIRATORY.split())
_DETAILS = (
    # What type it is, by which rule, and its codes.
    "unclassified unspecified unknown nonclassee indeterminee unklassifizierte nonspecifique "
    "nonspecific aasm cms medicare rule recommended acceptable alternative 1a 1b h hy ma na post "
    "sigh type evento evenement ereignis sleep dusommeil delsueno delsonno dosono "
    # What was measured.
    "min minimum nadir lowest drop percent pct spo2 sao2 o2 oxygen oxygene oxigeno hemoglobin "
    "ossigeno oxigenio relative absolute flow airflow reduction nasal effort signal ecg ekg "
    "etco2 tcco2 "
    # Where an arousal was seen, and what brought it on.
    "eeg emg asda aro spon spont spontaneous spontane spontanes spontan espontaneo spontaneo "
    "spontaan cortical external standard cardiac kardio herzfrequenz "
    "herzraten heartrate schnarch limb leg legs jambe chin periodic isolated both bilateral single "
    "simples train periodes sinus"
)
DETAILS = frozenset(_DETAILS.split()) | AUTONOMIC | OXIMETRY

# Codes that some labs give to breathing events, and others to something else.
BREATHING_CODES = frozenset({"ma", "hy", "osa", "csa", "msa"})
# Parts of words by which a label that is not understood may still name a breathing event.
BREATHING_STEMS = (
    *("apn", "hypo", "hipo", "ipop", "rera", "resp", "breath", "atem", "adem", "obst", "ostr"),
    *("unsure", "airway", "bezdech", "апно", "гипопно", "呼吸", "通气", "通氣", "호흡"),
)
