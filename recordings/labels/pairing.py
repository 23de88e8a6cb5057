"""Makes seizures of marks: a mark with a length is one, and so are a mark of an onset and a mark of an end."""

from collections.abc import Iterable
from typing import NamedTuple

from ...errors.wording import counted, listing
from ...files.szcore import Seizure
from .words import Meaning

_POINT_S, _NAMED_POINT_S = 0.02, 1.0
"""Programs give a mark the length of a sample, or up to a second if its text says that it is an onset or an end."""
_SAME_SEIZURE_S = 60.0
_LONGEST_BARE_S = 3600.0
_LONGEST_LEAD_S = 300.0
"""From a bare `onset` to the first mark that names a seizure."""


class TimedLabel(NamedTuple):
    text: str
    seizure: Seizure
    """What it stands for if it is one."""
    meaning: Meaning

    @property
    def at_s(self) -> float:
        return self.seizure.onset_s

    @property
    def is_point(self) -> bool:
        has_no_length = self.meaning.phase is not None or self.meaning.is_sentence
        return self.seizure.duration_s <= (_NAMED_POINT_S if has_no_length else _POINT_S)

    @property
    def is_end(self) -> bool:
        return self.is_point and self.meaning.phase == "end"

    def moved(self, by_s: float) -> "TimedLabel":
        """On a timeline whose times are larger by `by_s`."""
        return self._replace(seizure=self.seizure._replace(onset_s=self.at_s + by_s))


class Pairing(NamedTuple):
    seizures: list[Seizure]
    unused: list[TimedLabel]


def pair_marks(marks: Iterable[TimedLabel], told: list[str]) -> Pairing:
    """Each mark names a seizure, or is a bare phase. A seizure whose end is not marked has no duration."""
    ordered = sorted(marks, key=lambda mark: (mark.at_s, not mark.is_end))
    pairer = _Pairer(has_onsets=any(mark.meaning.phase == "onset" and mark.meaning.names_a_seizure for mark in ordered))
    for mark in ordered:
        pairer.take(mark)
    return pairer.finish(told)


class _Pairer:
    """Takes marks in the order of their times."""

    def __init__(self, *, has_onsets: bool) -> None:
        self._has_onsets = has_onsets
        self._whole: list[Seizure] = []
        self._begun: list[TimedLabel] = []
        """The marks of the seizure that has not ended yet."""
        self._endless: list[TimedLabel] = []
        self._stray: list[TimedLabel] = []
        self._remarks: list[TimedLabel] = []
        self._merged: list[TimedLabel] = []
        self._unsure: list[TimedLabel] = []
        self._bare_ends: list[TimedLabel] = []
        self._bare_onset: TimedLabel | None = None
        """The latest, until an end follows it."""

    def take(self, mark: TimedLabel) -> None:
        if mark.is_end:
            self._end(mark)
        elif mark.meaning.names_a_seizure:
            self._name(mark)
        elif self._begun and all(each.meaning.is_sentence for each in self._begun) and self._is_near(mark):
            self._begun.append(mark)
        elif not self._begun and not any(known.end_s >= mark.at_s for known in self._whole[-3:]):
            self._stray.append(mark)
            self._bare_onset = self._bare_onset if self._leads_to(mark, _SAME_SEIZURE_S) else mark

    def finish(self, told: list[str]) -> Pairing:
        self._leave_endless()
        # An onset may be marked beside a seizure that is marked with its length.
        covered = [
            mark for mark in self._endless if any(s.onset_s - 1 <= mark.at_s <= s.end_s for s in self._whole[:5000])
        ]
        endless = [mark for mark in self._endless if mark not in covered] if covered else self._endless
        if endless:
            told.append(
                f"No end or duration is marked for {counted(len(endless), 'seizure')} ({_quoted(endless)}). "
                "Each counts as an instant, so only sensitivity and delay mean anything."
            )
        for some, what in (
            (self._stray, "Not used, since no seizure's onset or end goes with them"),
            (self._remarks, "Taken for remarks, since onsets are marked as such"),
            ([*self._merged, *covered], "Taken as part of another seizure"),
            (self._bare_ends, "Taken for the end of the seizure before"),
            (self._unsure, "Taken for seizures, though they may be doubtful or automatic"),
        ):
            told += [f"{what}: {_quoted(some)}."] if some else []
        found = [*self._whole, *(mark.seizure._replace(duration_s=0.0) for mark in endless)]
        return Pairing(sorted(found, key=lambda seizure: seizure.onset_s), [*self._stray, *self._remarks])

    def _end(self, mark: TimedLabel) -> None:
        is_bare = not mark.meaning.names_a_seizure
        if not self._begun and not is_bare:
            self._adopt_bare_onset(mark, _LONGEST_BARE_S)
        self._bare_onset = None
        if self._begun and (not is_bare or mark.at_s - self._begun[-1].at_s < _LONGEST_BARE_S):
            onset = self._take_onset()
            self._whole.append(onset.seizure._replace(duration_s=round(mark.at_s - onset.at_s, 6)))
            self._bare_ends += [mark] * is_bare
        elif not is_bare and not any(abs(known.end_s - mark.at_s) <= 1 for known in self._whole[-3:]):
            self._stray.append(mark)

    def _name(self, mark: TimedLabel) -> None:
        meaning = mark.meaning
        self._unsure += [mark] * meaning.is_unsure
        if not mark.is_point:
            self._whole.append(mark.seizure)
        elif self._whole and mark.at_s < self._whole[-1].end_s:
            self._merged.append(mark)
        else:
            is_marked = any(each.meaning.phase == "onset" for each in self._begun)
            belongs = meaning.goes_on or (is_marked and meaning.phase is None and meaning.other_words > 0)
            if self._begun and not self._is_near(mark) and not belongs:
                self._leave_endless()
            if not self._begun and meaning.phase is None:
                self._adopt_bare_onset(mark, _LONGEST_LEAD_S)
            self._begun.append(mark)

    def _is_near(self, mark: TimedLabel) -> bool:
        return mark.at_s - self._begun[-1].at_s <= _SAME_SEIZURE_S

    def _leads_to(self, mark: TimedLabel, within_s: float) -> bool:
        return self._bare_onset is not None and mark.at_s - self._bare_onset.at_s <= within_s

    def _adopt_bare_onset(self, mark: TimedLabel, within_s: float) -> None:
        if self._bare_onset and self._leads_to(mark, within_s):
            self._stray.remove(self._bare_onset)
            self._begun.append(self._bare_onset)
        self._bare_onset = None

    def _take_onset(self) -> TimedLabel:
        """The first mark, but that a remark gives way to one that says that it is the onset."""
        begun, self._begun = self._begun, []
        labels = [mark for mark in begun if mark.meaning.phase == "onset" or not mark.meaning.other_words]
        onset = labels[0] if any(mark.meaning.phase == "onset" for mark in begun) else begun[0]
        self._merged += [mark for mark in begun if mark is not onset]
        return onset

    def _leave_endless(self) -> None:
        if self._begun:
            onset = self._take_onset()
            (self._remarks if self._has_onsets and onset.meaning.is_sentence else self._endless).append(onset)


def _quoted(marks: list[TimedLabel]) -> str:
    return listing((f'"{mark.text[:40]}" at {mark.at_s:g} s' for mark in marks), 3)
