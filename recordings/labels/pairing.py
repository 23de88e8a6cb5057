"""Makes seizures of marks: a mark with a length is one, and so are a mark of an onset and a mark of an end."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...errors.wording import counted, listing
from ...files.szcore import Seizure


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({pattern})(?![a-z])")


_NAMES = r"sz|seiz|seizures?|ictal|anfall|aanval|cris[ei]s?|convulsions?|gtcs?|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz"
_STARTS = r"onset|starts?|started|begins?|beginn|on|d[eé]but|inizio|inicio"
_ENDS = r"ends?|ended|ende|einde|offset|off|stops?|stopped|over|termination|fine?"
_SEIZURE = re.compile(rf"(?<![a-z])({_NAMES})(?![a-z])|发作|発作")
_RUN_TOGETHER = re.compile(rf"(sz|seizure)(?=({_STARTS}|{_ENDS})(?![a-z]))")
_DENIED = re.compile(
    rf"(?<![a-z])(no|non|not( an?)?|pre|post|inter|kein|pas de|pseudo|psychogenic|non[\s_-]*epileptic)[\s_-]*({_NAMES})"
    r"|(sz|seizure)[\s_-]*free|发作间期|発作間欠期"
)
_START = re.compile(rf"{_words(_STARTS).pattern}|开始|開始")
_END = re.compile(rf"{_words(_ENDS).pattern}|结束|終了")
_ONLY_A_PHASE = re.compile(rf"((eeg|clinical|electrographic|event)[\s_-]*)?(onset|{_ENDS})")
_UNSURE = re.compile(
    rf"\?|^@|{_words('possible|possibly|probable|suspected|questionable|detect[a-z]*|button').pattern}"
)
_POINT_S, _NAMED_POINT_S = 0.02, 1.0
"""Programs give a mark the length of a sample, or up to a second if its text says that it is an onset or an end."""
_SAME_SEIZURE_S = 60.0


class TimedLabel(NamedTuple):
    text: str
    seizure: Seizure
    """What it stands for if it is one."""


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300]).lower()
    return _DENIED.sub(" ", _RUN_TOGETHER.sub(r"\1 ", spaced))


def is_seizure(text: str) -> bool:
    """Whether an event's type or an annotation names a seizure, as `sz_foc` does and `post-ictal` does not."""
    return _SEIZURE.search(_plain(text)) is not None


def is_phase(text: str) -> bool:
    """Whether a text says no more than that something begins or ends, such as `offset`."""
    return _ONLY_A_PHASE.fullmatch(text.lower().rpartition("/")[2].strip()) is not None


def names_a_moment(text: str) -> bool:
    return bool(_START.search(_plain(text)) or _END.search(_plain(text)))


def pair_marks(marks: Iterable[TimedLabel], told: list[str]) -> list[Seizure]:
    """Each mark names a seizure, or is a bare phase. A seizure whose end is not marked has no duration."""
    whole: list[Seizure] = []
    begun: list[TimedLabel] = []
    endless: list[TimedLabel] = []
    stray: list[TimedLabel] = []
    merged: list[TimedLabel] = []
    unsure: list[TimedLabel] = []
    bare: list[TimedLabel] = []
    for mark in sorted(marks, key=lambda mark: (mark.seizure.onset_s, not _is_end(mark))):
        at_s = mark.seizure.onset_s
        if _is_end(mark):
            if begun and (not is_phase(mark.text) or at_s - begun[-1].seizure.onset_s < 3600):
                whole.append(begun[0].seizure._replace(duration_s=round(at_s - begun[0].seizure.onset_s, 6)))
                merged += begun[1:]
                bare += [mark] * is_phase(mark.text)
                begun = []
            elif not is_phase(mark.text) and not any(abs(known.end_s - at_s) <= 1 for known in whole[-3:]):
                stray.append(mark)
        elif is_phase(mark.text):
            stray += [] if begun or any(known.end_s >= at_s for known in whole[-3:]) else [mark]
        else:
            unsure += [mark] * bool(_UNSURE.search(_plain(mark.text)))
            if not _is_point(mark):
                whole.append(mark.seizure)
            elif whole and at_s < whole[-1].end_s:
                merged.append(mark)
            elif begun and at_s - begun[-1].seizure.onset_s > _SAME_SEIZURE_S and _begins_anew(mark):
                endless, merged, begun = [*endless, begun[0]], [*merged, *begun[1:]], [mark]
            else:
                begun.append(mark)
    endless, merged = [*endless, *begun[:1]], [*merged, *begun[1:]]
    # An onset may be marked beside a seizure that is marked with its length.
    covered = [mark for mark in endless if any(s.onset_s - 1 <= mark.seizure.onset_s <= s.end_s for s in whole[:5000])]
    endless = [mark for mark in endless if mark not in covered] if covered else endless
    if endless:
        told.append(
            f"No end or duration is marked for {counted(len(endless), 'seizure')} ({_quoted(endless)}). Each counts as "
            "an instant, so only sensitivity and delay mean anything."
        )
    for some, what in (
        (stray, "Not used, since no seizure's onset or end goes with them"),
        ([*merged, *covered], "Taken as part of another seizure"),
        (bare, "Taken for the end of the seizure before"),
        (unsure, "Taken for seizures, though they may be doubtful or automatic"),
    ):
        told += [f"{what}: {_quoted(some)}."] if some else []
    found = [*whole, *(mark.seizure._replace(duration_s=0.0) for mark in endless)]
    return sorted(found, key=lambda seizure: seizure.onset_s)


def _is_point(mark: TimedLabel) -> bool:
    return mark.seizure.duration_s <= (_NAMED_POINT_S if names_a_moment(mark.text) else _POINT_S)


def _is_end(mark: TimedLabel) -> bool:
    plain = _plain(mark.text)
    return _is_point(mark) and _END.search(plain) is not None and not re.search("onset|start|begin", plain)


def _begins_anew(mark: TimedLabel) -> bool:
    """A remark such as "seizure continues" does not."""
    return not re.search("continu|ongoing|spread|evolv|generali[sz]es|propagat", mark.text.lower())


def _quoted(marks: list[TimedLabel]) -> str:
    return listing((f'"{mark.text[:40]}" at {mark.seizure.onset_s:g} s' for mark in marks), 3)
