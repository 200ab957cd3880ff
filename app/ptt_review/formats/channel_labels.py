"""What a channel's label, unit and rate suggest that it measures."""

import math
import re
from dataclasses import dataclass, replace

from ptt_review.formats.recording import RecordedChannel
from ptt_review.formats.text import without_accents
from ptt_review.vocabulary import ChannelRole

# Below these rates a channel cannot show what its role is needed for.
SLOWEST_HZ = {
    ChannelRole.ECG: 50,
    ChannelRole.PLETH: 10,
    ChannelRole.ARTERIAL_PRESSURE: 10,
    ChannelRole.SEISMOCARDIOGRAM: 50,
    ChannelRole.AIRFLOW: 1,
}

# Patterns match the label in lower case, with one space between its words and numbers.
_ECG = r"e[ck]g"
_DERIVED = re.compile(
    r"imped|\bimp\b|qual|\bstat(us)?\b|oxstat|\boff\b|ampl|\bamp\b|rate\b|freq|\bh ?r\b|\bbpm\b"
    r"|\br ?r\b|interval|\bpwa\b|\bptt\b|transit|limit|phase|snor|ronfl|schnarch|leak|event"
    r"|\bsys|\bdia(st\w*)?\b|\bmean\b|index|volume|\bedr\b|\bhrv\b|flatten|\bset\b"
    # Short names for derived values, and the values that a PAP device calculates from its flow.
    r"|(o 2|02|pleth?|ppg|pulse?) ?(st(at?(us)?)?|q|sig(nal)? ?q\w*)\b|flo\w* ?lim|\bf ?l\b|lim\b"
    r"|(o 2|02|pleth?|ppg) ?(sqi|conf\w*|valid\w*|flags?|alarms?|p[ir]|gain|var\w*)\b"
    r"|(nasal|flow|cannula|nas) ?sn|leck|\bfuite|\bfuga|perdit|\blek\b|\blk\b|\bt ?v\b|\bv ?t\b"
    r"|lekkage|vazament|\bahi\b|(pap|mask) ?(mode|temp\w*|vent)\b|flow ?shape"
    r"|\btid|\bvol\b|\bmin ?vent|\bm ?v\b|\bi ?e\b|\bt ?[ie]\b|trig|\bperf"
    # A capnogram swings like a pulse, and at an infant's rate of breathing as fast.
    r"|co 2|capno"
)
_DERIVED_UNITS = re.compile(r"k?(ohms?|ω)|bpm|.*/ ?mi?n|m?s|sec|hz|db")
_OTHER_SIGNAL = re.compile(
    r"eeg|eog|emg|\b(fp|[fcpotaem]) [z\d]|\b[fcpo]p?z\b|\b[lr]oc\b|chin|leg|jambe|bein|\b[lr]at\b"
    r"|pos|axis|light|temp|audio|mic|sound|volt|batt|activ|sum\b|\brip\b|\bp ?epi"
)
_FLOW_UNITS = re.compile(r"m?l ?/ ?(mi?n|s(ec)?)|lpm")
_PRESSURE = re.compile(r"(pres(s(ure|ion)?)?|druck|p)( \d)?")

_THERMAL_RANK, _PAP_RANK = 2, 3
_FLOW = r"(flow|flo\b|flw|fluss|flu[xj]|debit)"
_DEVICE = r"(([abcvx]|bi)?pap|\bppc\b|mask|masque|device)"
# The first pattern that matches decides. A lower rank is preferred within a role.
_CERTAIN: tuple[tuple[ChannelRole, int, str], ...] = (
    (ChannelRole.ECG, 0, rf"{_ECG} ?ii(hf)?\b|\b(ml ?|lead )ii\b"),
    (ChannelRole.ECG, 1, rf"{_ECG}|ele[ck]tro[ck]ardio|^lead (i+|av[rlf]|v \d)$"),
    (
        ChannelRole.PLETH,
        0,
        r"(?<!resp )plet(h|is|ys|\b|ma|no)|\bplth|plesmo|puls\w* ?(wave|well|kurve)|\bbvp\b",
    ),
    (ChannelRole.PLETH, 0, r"^(finger |ear )?ppg|onde (de )?pouls|polsgolf"),
    (ChannelRole.PLETH, 1, r"(s[pa] ?[o0] 2|oxi\w*) wave"),
    (ChannelRole.SPO2, 1, r"s[pa] ?o 2 b ?b"),
    (ChannelRole.SPO2, 0, r"s[pa] ?(o 2|02)|\bso 2|\b(o|o 2 ?)?sat\b|satur|sattig|o 2 masimo"),
    (ChannelRole.SEISMOCARDIOGRAM, 0, r"\bscg|seismo"),
    (ChannelRole.OESOPHAGEAL_PRESSURE, 0, r"\bp ?o?eso?\b|\bo?eso(ph|f|\b)|osoph"),
    (
        ChannelRole.ARTERIAL_PRESSURE,
        0,
        r"\b(a|i|fi)?bp\b|\b(re|fi)b?ap\b|\bart\b|arteri|finap|portap|blood pr",
    ),
    (
        ChannelRole.AIRFLOW,
        _PAP_RANK,
        rf"\bc ?(flow|flo\b|flw)|{_DEVICE}.*{_FLOW}|{_FLOW}.*{_DEVICE}",
    ),
    (ChannelRole.MASK_PRESSURE, 0, r"mas(k|que)|\b(([cbx]|bi)?pap|ppc)\b|\b(cpap|c) ?pres|\bpaw\b"),
    (ChannelRole.AIRFLOW, 4, r"\b(rip|x) ?flow|flow rip"),
    (
        ChannelRole.AIRFLOW,
        _THERMAL_RANK,
        r"therm|\bterm[io]|\bther\b|\bth\b.*flow|flow th\b|oro ?nas|\bnas ?or|naso ?bucc",
    ),
    (
        ChannelRole.AIRFLOW,
        0,
        r"nasal|nasen|\bnas ?pr|\bptaf|\bn ?pres|\bcann?u?(l\w*)?\b|cannula|\bnaf\b",
    ),
    (ChannelRole.AIRFLOW, 0, r"pres\w* flow|flow pres|staudruck|neusdruk"),
    (ChannelRole.AIRFLOW, 1, rf"{_FLOW}|\bair\b|newair|luchtstroom|^(new )?a ?f$"),
    (ChannelRole.THORAX, 2, r"inductance tho|(thor|chest)\w* cal\b"),
    (
        ChannelRole.THORAX,
        0,
        r"\btho\b|thor|\bthx|chest|rib ?cage|\btora[cx]|brust|\bborst|^[tc] ?effort|^effort [tc]$",
    ),
    (ChannelRole.ABDOMEN, 2, r"inductance abd|abd\w* cal\b"),
    (ChannelRole.ABDOMEN, 0, r"abd|\baddom|bauch|\bbuik|^ab? ?effort|^effort ab?$"),
    (ChannelRole.POSITION, 0, r"^(body ?)?pos(ition|ture)?( sensor| \d)?$|^(korper)?lage$|^body$"),
    (ChannelRole.POSITION, 0, r"^posi(cion|zione|cao|tie)$|^b ?pos$"),
    (ChannelRole.POSITION, 1, r"^pos(ition)? ?angle$"),
)
# These labels are used for other signals too.
_POSSIBLE: tuple[tuple[ChannelRole, int, str], ...] = (
    (ChannelRole.ECG, 2, r"^(i{1,3}|av[rlf]|v( [1-6])?|mcl( \d)?|ml ?i+|[lr]a [lr][al])$"),
    (ChannelRole.PLETH, 2, r"ppg|\bpuls[eo]?\b|\bpouls\b|\bwave(form)?\b"),
    (ChannelRole.THORAX, 3, r"^(resp(iration|iratory)?|rsp|atmung)?( ?(effort|belt))?( \d)?$"),
)
_ELECTRODE = re.compile(rf"(?:eeg )?{_ECG} ?(0?[123]|la?|ra?|ll|left|right)(?: ref)?")
_ELECTRODE_ORDER = ("1", "2", "3", "l", "la", "left", "ll", "r", "ra", "right")


@dataclass(frozen=True)
class Hint:
    """A role that a label suggests. Unless it is ``certain``, the label alone does not prove it."""

    role: ChannelRole
    rank: int
    certain: bool


def hint(channel: RecordedChannel) -> Hint | None:
    """The role that a channel's label suggests and its unit and rate allow."""
    words = label_words(channel.label)
    if not words or is_derived(channel):
        return None
    for rules, certain in ((_CERTAIN, True), (_POSSIBLE, False)):
        for role, rank, pattern in rules:
            if re.search(pattern, words):
                if role is ChannelRole.MASK_PRESSURE and _FLOW_UNITS.fullmatch(
                    channel.unit.lower()
                ):
                    return None
                fast_enough = channel.hz >= SLOWEST_HZ.get(role, 0)
                return Hint(role, rank, certain) if fast_enough else None
    return None


def is_derived(channel: RecordedChannel) -> bool:
    """Whether a channel holds a rate, an impedance or another figure computed from a signal."""
    words, unit = label_words(channel.label), channel.unit.lower()
    litres = unit.startswith(("l/", "ml/"))
    return bool(_DERIVED.search(words) or (_DERIVED_UNITS.fullmatch(unit) and not litres))


def names_pulse(channel: RecordedChannel) -> bool:
    """Whether the label, whatever the unit and the rate, could be that of a pleth."""
    by_label = hint(replace(channel, unit="", hz=math.inf))
    return by_label is not None and by_label.role is ChannelRole.PLETH


def is_thermal(channel: RecordedChannel) -> bool:
    """Whether the label names a thermal airflow sensor."""
    found = hint(channel)
    return found is not None and (found.role, found.rank) == (ChannelRole.AIRFLOW, _THERMAL_RANK)


def is_pap_flow(channel: RecordedChannel) -> bool:
    """Whether the label names the flow of a PAP device."""
    return hint(channel) == Hint(ChannelRole.AIRFLOW, _PAP_RANK, certain=True)


def names_other_signal(channel: RecordedChannel) -> bool:
    """Whether the label names something that has no role here, such as an EEG lead."""
    return _OTHER_SIGNAL.search(label_words(channel.label)) is not None


def is_bare_pressure(channel: RecordedChannel) -> bool:
    """Whether the label says "pressure" without saying which pressure."""
    return _PRESSURE.fullmatch(label_words(channel.label)) is not None


def electrode_position(channel: RecordedChannel) -> int | None:
    """For a label that names one ECG electrode, its place in the order of subtraction."""
    match = _ELECTRODE.fullmatch(label_words(channel.label))
    return _ELECTRODE_ORDER.index(match[1].lstrip("0")) if match else None


def label_words(label: str) -> str:
    """A label in lower case and without accents, with one space between words and numbers."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", without_accents(label).lower()))
