"""What a bed's banner says, and whether it sounds. It draws nothing, so every case can be tested as words."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ...errors.wording import counted, listing
from ..protocol.finding_words import findings_text
from ..protocol.messages import CLINICAL_KINDS, LASTING_KINDS, Alert, Overview, Priority, StandingAlarm, Status
from ..protocol.seizures import onset_time_of
from ..protocol.wording import duration_text, place_of_alert, timer_text, title_of
from .heard_ward import HeardBed

Tone = Literal["high", "medium", "low", "calm", "starting", "postictal", "standby", "note", "source"]
"""What something means to the eye. The three alarm priorities are red, yellow and cyan, as on other bedside devices."""
PRIORITIES: tuple[Priority, ...] = ("high", "medium", "low")
PAUSE_S: dict[Priority, float] = {"high": 120.0, "medium": 120.0, "low": 1800.0}
"""How long an acknowledgement keeps an alarm that goes on from sounding."""
LASTING_PAUSE_S = 1800.0
"""The same for a state of the EEG, which a drug takes longer than two minutes to change."""
HEARTBEAT = "heartbeat"
"""The one alarm that a monitor raises by itself."""
_NO_SEIZURE = "No seizure detected"
_ORDER: tuple[Tone, ...] = ("high", "medium", "low", "postictal", "starting", "standby", "calm")


@dataclass(frozen=True)
class BannerText:
    bed: str
    tone: Tone
    headline: str
    detail: str = ""
    timer: str = ""
    sound: Priority | None = None
    waiting: tuple[str, ...] = ()
    """The alarms that one press of Acknowledge would cover."""
    pause_left_s: float | None = None
    unseen: str = ""
    """Tells of alarms that ended before anybody acknowledged them."""
    unseen_tone: Tone = "high"
    unseen_ids: tuple[str, ...] = ()

    @property
    def gist(self) -> str:
        """The first sentence of the detail."""
        return self.detail.partition(". ")[0].rstrip(".")

    @property
    def rank(self) -> tuple[float, bool, bool]:
        """The most urgent sorts first. What ended unseen comes after all that alarms at its priority now."""
        unseen = _ORDER.index(self.unseen_tone) + 0.5 if self.unseen else math.inf
        return min(_ORDER.index(self.tone), unseen), not self.waiting, not self.headline.endswith("SEIZURE")


def loudest(priorities: Iterable[Priority | None]) -> Priority | None:
    found = set(priorities)
    return next((priority for priority in PRIORITIES if priority in found), None)


def bed_banner(bed: HeardBed, now: float) -> BannerText:
    status = bed.status
    alarms = sorted(status.alarms, key=lambda alarm: PRIORITIES.index(alarm.alert.priority))
    current = [alarm for alarm in alarms if alarm.ended is None]
    unseen = [alarm.alert for alarm in alarms if alarm.ended is not None and not alarm.acknowledged]
    if bed.is_silent(now):
        banner_text = _silence(bed, now)
        standing: dict[str, tuple[Priority, float]] = {
            HEARTBEAT: ("high" if banner_text.tone == "high" else "medium", _since(bed, HEARTBEAT, now))
        }
    else:
        banner_text = _state(status, [alarm.alert for alarm in current])
        standing = {alarm.alert.id: (alarm.alert.priority, _paused_for(bed, alarm, now)) for alarm in current}
        if not status.signed:
            banner_text = replace(banner_text, detail=f"UNVERIFIED: not signed with your key. {banner_text.detail}")
            banner_text = replace(banner_text, tone="low") if banner_text.tone == "calm" else banner_text
    lasting = {alarm.alert.id for alarm in current if alarm.alert.kind in LASTING_KINDS}
    left_s = {
        alarm: (LASTING_PAUSE_S if alarm in lasting else PAUSE_S[priority]) - since_s
        for alarm, (priority, since_s) in standing.items()
    }
    sounding = {alarm: standing[alarm][0] for alarm, pause_s in left_s.items() if pause_s <= 0}
    # A seizure that nobody saw still calls for somebody, though no longer at a run.
    calling = any(alert.kind in CLINICAL_KINDS and _since(bed, alert.id, now) > PAUSE_S["high"] for alert in unseen)
    # Who answers the present alarm has not thereby seen an earlier one.
    is_seizing = any(alarm.alert.kind == "seizure" for alarm in current)
    unseen_ids = tuple(alert.id for alert in unseen)
    has_had_seizures = (status.overview and status.overview.seizures) or any(at.kind == "seizure" for at in unseen)
    if has_had_seizures:
        banner_text = replace(banner_text, detail=banner_text.detail.replace(_NO_SEIZURE, "No seizure right now", 1))
    if status.unsure_since and banner_text.tone == "calm":
        banner_text = replace(banner_text, detail=f"{banner_text.detail}; is it the same patient?")
    return replace(
        banner_text,
        bed=status.bed_title or status.bed,
        unseen_ids=unseen_ids,
        sound=loudest([*sounding.values(), "low" if calling else None]),
        waiting=tuple(sounding) or (() if is_seizing else unseen_ids),
        pause_left_s=math.ceil(min(left_s.values())) if left_s and not sounding else None,
        unseen=_unseen_text(unseen),
        unseen_tone=unseen[0].priority if unseen else "high",
    )


def quiet_ward_banner(banner_texts: Sequence[BannerText], left_out: Sequence[BannerText] = ()) -> BannerText:
    """For a ward in which nothing alarms, where one bed's banner would seem to speak for all of them.

    `left_out` are the ward's beds that this monitor does not show, and for which it must not speak either.
    """
    counts = Counter(banner_text.headline.lower() for banner_text in banner_texts)
    detail = ", ".join(f"{count} {state}" for state, count in counts.most_common())
    is_watched = any(banner_text.tone in ("calm", "postictal") for banner_text in banner_texts)
    if alarming := sum(each.tone in PRIORITIES or bool(each.unseen) for each in left_out):
        return BannerText(
            "Ward", "note", "ALARM AT ANOTHER BED", f"Shown here: {detail}. Not shown: {alarming} alarming"
        )
    if left_out:
        detail += f". {counted(len(left_out), 'other bed')} not shown here"
    return BannerText(
        listing((each.bed for each in banner_texts), 2) if left_out else "Ward",
        "calm" if is_watched else banner_texts[0].tone,
        "NO ALARMS" if is_watched else banner_texts[0].headline,
        detail,
    )


def seizures_text(overview: Overview) -> str:
    """`3 seizures in 6 h, the last 25 min ago`."""
    span = duration_text(overview.span_s)
    count = f"{counted(overview.seizures, 'seizure') if overview.seizures else 'No seizure'} in {span}"
    if (since_s := overview.since_last_s) is None:
        return count if "-" not in overview.course else "No seizure in the time watched"
    if not since_s:
        return f"{count}, one just now"
    return f"{count}, the last {duration_text(since_s // 60 * 60) if since_s >= 120 else 'moments'} ago"


def word_from_elsewhere(banner_texts: Sequence[BannerText]) -> tuple[str, Tone]:
    """One line about the alarms of beds that are out of sight, the most urgent of which comes first."""
    first, more = banner_texts[0], f", and {len(banner_texts) - 1} more" if len(banner_texts) > 1 else ""
    if first.unseen and first.tone not in ("high", "medium"):
        words, tone = f"{first.unseen} ended unseen", first.unseen_tone
    else:
        words, tone = first.gist if first.tone == "low" else f"{first.headline} {first.timer}".strip(), first.tone
    return f"Another bed, {first.bed}: {words}{more}. Click to open it.", tone


def _since(bed: HeardBed, alarm_id: str, now: float) -> float:
    return now - bed.paused_at.get(alarm_id, -math.inf)


def _paused_for(bed: HeardBed, alarm: StandingAlarm, now: float) -> float:
    elsewhere_s = math.inf if alarm.acknowledged_ago_s is None else alarm.acknowledged_ago_s + now - bed.heard_at
    return min(elsewhere_s, _since(bed, alarm.alert.id, now))


def _unseen_text(unseen: list[Alert]) -> str:
    if not unseen:
        return ""
    more = f" and {len(unseen) - 1} more" if len(unseen) > 1 else ""
    return f"{title_of(unseen[0])} at {onset_time_of(unseen[0]).astimezone():%H:%M}{more}"


def _silence(bed: HeardBed, now: float) -> BannerText:
    cause = "Seizure detection was stopped." if bed.daemon_stopped else "Seizure detection does not answer."
    seizing = bed.status.state == "seizure"
    detail = f"{cause} {'A seizure was in progress.' if seizing else 'Nobody is watching this patient.'}"
    timer = timer_text(now - bed.heard_at)
    return BannerText(bed.status.bed, "high" if seizing else "medium", "NOT MONITORING", detail, timer)


def _state(status: Status, alerts: list[Alert]) -> BannerText:
    """`alerts` are those in progress, the most urgent first."""
    kinds = {alert.kind: alert for alert in reversed(alerts)}
    if seizure := kinds.get("seizure"):
        where = place_of_alert(seizure)
        others = [title_of(alert) for alert in alerts if alert.kind not in ("seizure", "prolonged")]
        headline = "PROLONGED SEIZURE" if "prolonged" in kinds else "SEIZURE"
        since_s = seizure.onset_s if status.seizing_since_s is None else status.seizing_since_s
        timer = timer_text(max(0, status.signal_s - since_s))
        return BannerText(
            status.bed,
            "high",
            headline,
            " · ".join(filter(None, (*others, where, status.lead and f"raised by {status.lead}"))),
            timer,
        )
    # Among alarms of one priority, a fault comes before a state that may have been known for hours.
    first = min(alerts, key=lambda at: (PRIORITIES.index(at.priority), at.kind in LASTING_KINDS), default=None)
    if status.state == "blind":
        tone: Tone = "high" if first and first.priority == "high" else "medium"
        return BannerText(status.bed, tone, "NOT MONITORING", status.cause or (first.text if first else ""))
    if status.state == "standby":
        detail = first.text if first else "Not monitoring. Watching resumes by itself."
        timer = timer_text(math.ceil(status.standby_left_s or 0))
        return BannerText(status.bed, first.priority if first else "standby", "STANDBY", detail, timer)
    states: dict[str, tuple[Tone, str, str]] = {
        "starting": ("starting", "STARTING", status.cause or "Gathering EEG. Nothing is being judged yet."),
        "post-ictal": ("postictal", "POST-ICTAL", "The seizure has ended. Watching goes on."),
        "seizure": ("high", "SEIZURE", ""),
        "monitoring": ("calm", "MONITORING", f"{_NO_SEIZURE}{f' by {status.lead}' if status.lead else ''}"),
    }
    tone, headline, detail = states[status.state]
    findings = findings_text(status) if status.state in ("monitoring", "post-ictal") else ""
    if first is None and findings:
        return BannerText(status.bed, "low", headline, f"{findings}. {detail}")
    if first is None or tone == "high":
        return BannerText(status.bed, tone, headline, detail)
    if first.priority == "low":
        return BannerText(
            status.bed, "low", headline, ". ".join(filter(None, (findings, first.text or title_of(first))))
        )
    if first.kind in LASTING_KINDS and findings:
        # The alarm's own figures are those of the moment when it was raised.
        return BannerText(
            status.bed, first.priority, title_of(first).upper(), ". ".join([findings, *first.text.split(". ")[1:]])
        )
    goes_on = " Detection goes on." * (first.kind == "fault" and status.state != "starting")
    return BannerText(status.bed, first.priority, title_of(first).upper(), first.text + goes_on)
