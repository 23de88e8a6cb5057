"""What the words of a mark say: whether it is about a seizure, and about its onset or its end."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal
from unicodedata import normalize

from ..source import OwnLabels

Phase = Literal["onset", "end"]


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])({pattern})(?![^\W\d_])")


_NAMES = (
    r"sz|szr|szs|seiz|seizures?|siezures?|ictal|gtcs?|fbtcs?|(fn|gn|sp|cp|ab|tn|cn|tc|at|my|e|ec)sz|swds?|hpds?|srs"
    r"|absences?(?! (of|de)\b)|status epilepticus|ncse|convulsi(ons?|ón|ones|ão|one)"
    r"|anf[aä]lle?|anfald|aanval(len)?|cris[ei]s?|kohtaus|napad|nöbet|приступ|судороги"
)
_STARTS = r"onset|starts?|started|begins?|began|beginn?|anfang|d[eé]but|in[ií][zc]io|начало"
_ENDS = r"ends?|ended|ende|einde|slut|offset|stops?|stopped|termination|fim|конец|окончание"
_WEAK_STARTS = "on"
_WEAK_ENDS = "off|over|fine?"
"""In a sentence, these mean something else."""
_PHASES = f"{_STARTS}|{_ENDS}|{_WEAK_STARTS}|{_WEAK_ENDS}"
_SEIZURE = re.compile(rf"{_words(_NAMES).pattern}|发作|発作|發作|발작|けいれん|痙攣|抽搐")
_COMPOUND = re.compile(r"(anf[aä]ll|anfald|aanval|seizure|kohtaus)")
"""These are written in one word with others, as in `Krampfanfall` and `Anfallsende`."""
_RUN_TOGETHER = re.compile(rf"(?<![a-z])(sz|swd)(?=({_PHASES})(?![a-z]))|(?<= )s(?=({_PHASES}|muster|frei|vrij)\b)")
_DENIED = re.compile(
    r"(?<![a-z])(no|non|not( an?)?|pre|post|inter|kein(e|en)?|geen|pas de|pseudo|psychogen[a-z]*|dissoziativ[a-z]*"
    rf"|anti|non[\s_-]*epileptic)[\s_-]*({_NAMES})"
    r"|(sz|seizure|anfall|aanval)[\s_-]*(free|frei[a-z]*|vrij|precautions?)|发作间期|発作間欠期|无发作|発作なし"
)
_START = re.compile(rf"{_words(_STARTS).pattern}|开始|開始|起始|시작")
_END = re.compile(rf"{_words(_ENDS).pattern}|结束|終了|結束|停止|종료")
_WEAK_START = _words(_WEAK_STARTS)
_WEAK_END = _words(_WEAK_ENDS)
_QUALIFIER = re.compile(
    r"eeg|ieeg|clinical|subclinical|electro(graphic|clinical)?|electrical|event|definit(e|ive)|clear|unequivocal|first"
    r"|earliest|early|possible|probable|likely|true|focal|generali[sz]ed|partial|complex|simple|tonic|clonic|myoclonic"
    r"|atonic|motor|non|convulsive|impaired|aware(ness)?|epileptic|typical|left|right|bilateral|frontal|temporal"
    r"|parietal|occipital|central|of|comment|foc|gen|[lr]|[a-z']{0,4}\d+"
)
_ASIDE = re.compile(r"\s*[(:,;].*|\s+[-–]\s.*")
_UNSURE = re.compile(
    rf"\?|^@|{_words('possible|possibly|probable|suspected|questionable|detect[a-z]*|button|s?verdacht').pattern}"
)
_GOES_ON = re.compile("continu|ongoing|spread|evolv|generali[sz]es|propagat")
_SENTENCE_WORDS = 3


@dataclass(frozen=True)
class Meaning:
    names_a_seizure: bool = False
    phase: Phase | None = None
    """Without a seizure's name, it is set only if the text says little else, as `offset` does."""
    other_words: int = 0
    """Those that neither name nor describe a seizure."""
    is_unsure: bool = False
    goes_on: bool = False
    """Whether it tells of a seizure that has begun before, as `seizure spreads` does."""

    @property
    def matters(self) -> bool:
        return self.names_a_seizure or self.phase is not None

    @property
    def is_sentence(self) -> bool:
        """Whether it only mentions a seizure, as `says she is having a sz` does."""
        return self.phase is None and self.other_words >= _SENTENCE_WORDS


SEIZURE = Meaning(names_a_seizure=True)


@lru_cache(maxsize=4096)
def meaning_of(text: str, own: OwnLabels = OwnLabels()) -> Meaning:  # noqa: B008 (it is frozen)
    """The user's own labels outrank the known words."""
    text = normalize("NFKC", text[:300])
    if any(_pattern_of(label).search(text) for label in own.others):
        return Meaning()
    for label, phase in _with_phases(own.seizures):
        if _pattern_of(label).search(text):
            around = _meaning(_plain(_pattern_of(label).sub(" seizure ", text)))
            return Meaning(names_a_seizure=True, phase=phase or around.phase) if around.names_a_seizure else around
    return _meaning(_plain(text))


def _with_phases(labels: Sequence[str]) -> list[tuple[str, Phase | None]]:
    """The longest first, since it may hold another."""
    found: list[tuple[str, Phase | None]] = []
    for label in labels:
        onset, is_pair, end = label.partition("..")
        found += [(onset, "onset"), (end, "end")] if is_pair else [(label, _phase(_plain(label), 0))]
    return sorted(found, key=lambda entry: -len(entry[0]))


def _pattern_of(label: str) -> re.Pattern[str]:
    words = r"[\s_-]*".join(map(re.escape, re.split(r"[\s_-]+", normalize("NFKC", label).strip())))
    return re.compile(rf"(?<![a-z\d]){words}(?![a-z\d])", re.IGNORECASE)


def _plain(text: str) -> str:
    spaced = _COMPOUND.sub(r" \1 ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    return _DENIED.sub(" denied ", _RUN_TOGETHER.sub(lambda found: f"{found[1] or ''} ", spaced))


def _meaning(plain: str) -> Meaning:
    if not _SEIZURE.search(plain):
        head = _ASIDE.sub("", plain.rpartition("/")[2].strip())
        is_bare = not _other_words(head) and ("onset" in head or _phase(head, 0) == "end")
        return Meaning(phase=_phase(head, 0)) if is_bare else Meaning()
    other_words = _other_words(plain)
    return Meaning(
        names_a_seizure=True,
        phase=_phase(plain, other_words),
        other_words=other_words,
        is_unsure=bool(_UNSURE.search(plain.strip())),
        goes_on=bool(_GOES_ON.search(plain)),
    )


def _other_words(plain: str) -> int:
    for known in (_SEIZURE, _START, _END, _WEAK_START, _WEAK_END):
        plain = known.sub(" ", plain)
    return sum(not _QUALIFIER.fullmatch(word) for word in re.findall(r"[^\W_]+(?:'\w+)?", plain) if word != "s")


def _phase(plain: str, other_words: int) -> Phase | None:
    is_short = other_words < 2
    if _START.search(plain):
        return "onset"
    if _END.search(plain) or (is_short and _WEAK_END.search(plain)):
        return "end"
    return "onset" if not other_words and _WEAK_START.search(plain) else None
