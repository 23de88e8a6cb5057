"""What the words in a channel's label, or in its declared type, say that it measures."""

import re
from functools import lru_cache
from typing import Literal

Kind = Literal["eeg", "ecg", "eog", "emg", "trigger", "counter", "motion", "other", "excluded"]
"""`counter` covers clocks too. `excluded` is EEG that the user, or its own fault, keeps from the detectors."""


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({pattern})(?![a-z])")


_KEYWORDS: dict[Kind, re.Pattern[str]] = {
    "ecg": _words(r"[a-z]*(?<!pr)e[ck]g[a-z]*|cardio|lead i+"),
    "eog": _words(r"[a-z]*eog[a-z]*|[hv]eo[lru]?|loc|roc|luc|rlc|eyes?"),
    "emg": _words(
        r"[a-z]*emg[a-z]*|muscle|[lrc]?chin[a-z]?|menton|kinn|submental|[lr]?(leg|arm)s?[lr]?|tib(ial(is)?)?[lr]?|delt(oid)?"
        r"|masseter|neck|nuchal|plm[lr]?"
    ),
    "trigger": _words(
        r"d?trig(ger)?s?|trg|stim?|stimulus|status|mark(er)?s?|mkr?|events?|ttl|annotations?|sync|photic|din|button"
    ),
    "counter": _words(
        r"count(er)?|cnt|index|idx|samples?|package|packet|seq(uence)?|time|timestamps?|seconds?|secs?|date|datetime"
        r"|epoch|clock|zeit|temps|tiempo|unnamed"
    ),
    "motion": _words(
        r"acc(el(erometer)?)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|mot(ion)?|imu|quaternion|activity"
    ),
    "other": _words(
        # Breathing and circulation
        r"s[ap]o2|osat|sat(uration)?|ox(imetry|ygen)?|hr|heart|pr|rr|pulse?|beat|pleth[a-z]*|ppg|ptt|resp[a-z]*"
        r"|[xc]?(air)?flow|nasal|cannula|therm[a-z]*|ptaf|[cb]i?pap|c?press?(ure)?|leak|x?volume|xsum|effort|thor[a-z]*"
        r"|abd[a-z]*|chest|snor(e|ing)|(et|tc)?co2|abp|icp|ibi"
        # Other sensors and inputs
        r"|aux|misc|bio|temp(erature)?|gsr|eda|light|sound|mic(rophone)?|audio|position|body|dc|analog|digital|ergo?"
        r"|vdd|laser|opto|led|piezo|video|camera|wheel|lick|strength"
        r"|meg|drl|cms|gnd|ground|other|unused|not used|empty|spare"
        # What a device or a table says about its signal
        r"|batt(ery)?|interpolated?|validation|bursts|suppr|cq|eq|hsi|pow|pm|quality|imp(edance)?|elements|head band"
        r"|delta|theta|alpha|beta|gamma|aeeg|label|class|target|rssi|fw|subject|patient|trial|session|seizure|stage"
        r"|hypnogram|fs|s?rate"
    ),
}
_ALSO_SITES = _words(
    r"loc|roc|luc|rlc|acc|mot|mag|gyr|hr|pr|rr|pm|temp|fs|fw|mk|sec|sat|imp|abp|icp|ibi|eda|cms|subject"
)
"""Keywords that also name where a depth electrode lies, such as ACC for the anterior cingulate, or whose it is."""
_HARMLESS_BESIDE_EEG = _words(r"secs?|second|temp")
"""`EEG(sec)` is a sleep study's second channel, and `EEG temp` a temporal one."""
_EEG = _words(r"[si]?eeg|exg|ecog|lfp|dbs|electrode|scalp|depth|grid|strip")
_BRAIN = _words(r"cort(ex|ical)|ctx|hipp[a-z]*|hpc|amyg[a-z]*|thalam[a-z]*|frontal|temporal|parietal|occipital")
_SHORT_SITES = _words(r"[lrdv]?(ca[1-3]|dg|hc|hip|m?pfc|bla|m?ec|str(iatum)?|nac|vpm|vpl|[smv]1)")
"""As animal labs abbreviate them."""


def _spaced(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[SI]?EEG|LFP|ECoG)", " ", text).lower()


@lru_cache(maxsize=4096)
def says_eeg(text: str) -> bool:
    return bool(_EEG.search(_spaced(text)) or _BRAIN.search(_spaced(text)))


def names_a_site(text: str) -> bool:
    """Whether a label says where in the brain its electrode lies, and not that it is EEG."""
    spaced = _spaced(text)
    return bool(_BRAIN.search(spaced) or _SHORT_SITES.search(spaced)) and not _EEG.search(spaced)


def is_intracranial(declared_type: str) -> bool:
    """Amplifiers type anything as EEG, but a type such as SEEG is somebody's choice."""
    return re.search("[si]eeg|ecog|dbs|lfp|depth|grid|strip", declared_type.lower()) is not None


@lru_cache(maxsize=4096)
def kind_by_word(text: str) -> Kind | None:
    """The kind other than EEG that a word in `text` stands for."""
    spaced = _HARMLESS_BESIDE_EEG.sub("", _spaced(text)) if says_eeg(text) else _spaced(text)
    return next((kind for kind, pattern in _KEYWORDS.items() if pattern.search(spaced)), None)


def may_be_a_site(stem: str) -> bool:
    """Whether the name of a series is a keyword only by an abbreviation that a depth electrode may have too."""
    return bool(_ALSO_SITES.search(stem)) and kind_by_word(_ALSO_SITES.sub("", stem)) is None
