"""Alerts in words for people. Text from the network cannot move a terminal's cursor, or forge a line."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from ...channels.electrodes import standard_name
from ...errors.wording import listing, printable
from .finding_words import findings_text
from .messages import ALARM_KINDS, Alert, EventVerdict, Status

VERDICT_WORDS: dict[EventVerdict, str] = {"seizure": "Confirmed seizure", "false": "False alarm", "unsure": "Unsure"}
AGE_WORDS = {"adult": "an adult", "child": "a child", "newborn": "a newborn"}
_TITLES = {
    "prolonged": "Prolonged seizure",
    "burden": "High seizure burden",
    "continuum": "Possible status epilepticus",
    "missed": "Missed seizure",
    "signal_quality": "Poor signal",
    "rate": "Wrong sample rate",
    "lag": "Running late",
    "test": "Test alarm",
    "setting": "Change",
    "source": "EEG stream",
}
_TITLES_BY_CAUSE = {
    "no_eeg": "No EEG: suppressed, or electrodes off",
    "suppressed": "Suppressed EEG",
    "below_target": "Too little suppression",
    "above_target": "Too much suppression",
}
_ELECTRODE_ADVICE = {
    "flat": "No signal on {}. Plug the lead in, or wipe away gel that bridges it.",
    "railed": "The amplifier is at its limit on {}. Stick the electrode on again.",
    "missing": "No samples come for {}. Check the link to the amplifier.",
    "noisy": "Too much noise to judge {}. Add gel, press it down and secure the lead.",
    "mains": "Mains hum on {} tells of poor contact. It is still being judged. Clean the skin and add gel.",
    "rhythm": "A rhythm is on {} alone, and is taken for a poor contact. Press it down, and look if it goes on.",
}


def electrode_advice(quality: str, names: Iterable[str]) -> str:
    """What is wrong with these electrodes, and what to do."""
    advice = _ELECTRODE_ADVICE.get(quality)
    names = map(standard_name, names)
    return advice.format(listing(names)) if advice else f"Check {listing(names)}: {quality}."


def title_of(alert: Alert) -> str:
    if alert.cause in _TITLES_BY_CAUSE:
        return _TITLES_BY_CAUSE[alert.cause]
    return _TITLES.get(alert.kind, alert.kind.replace("_", " ").capitalize())


def clock_text(time: datetime) -> str:
    return f"{time.astimezone():%H:%M:%S}"


def place_text(
    side: str | None,
    region: str | None,
    channels: Iterable[str],
    most: int = 4,
    *,
    generalised: bool | None = None,
    spread: bool | None = None,
) -> str:
    """`Right temporal (F8-T8, T8-P8)`, or as much of that as is known. T4 is T8, as on the head and the traces."""
    words = " ".join(filter(None, (side, region or (side and "side")))).capitalize()
    if generalised:
        words = f"Generalised, mostly {region}" if region else "Generalised"
    elif spread:
        words += ", then both sides"
    names = listing(map(standard_name, channels), most)
    return f"{words} ({names})" if words and names else words or names


def duration_text(seconds: float) -> str:
    whole = round(seconds)
    if whole < 120:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60} s".removesuffix(" 0 s")
    return f"{whole // 3600} h {whole // 60 % 60} min".removesuffix(" 0 min")


def timer_text(seconds: float) -> str:
    """`0:07`, `12:30` or `1:02:03`."""
    minutes, second = divmod(int(abs(seconds)), 60)
    hour, minute = divmod(minutes, 60)
    sign = "−" if seconds <= -1 else ""
    return f"{sign}{hour}:{minute:02}:{second:02}" if hour else f"{sign}{minute}:{second:02}"


def headline(alert: Alert) -> str:
    what = alert.kind.replace("_", " ")
    if alert.phase == "end":
        what = f"{what} {'interrupted' if alert.interrupted else 'ended'}"
    elif alert.kind in ALARM_KINDS and alert.priority != "low":
        what = what.upper()
    label = f" ({alert.label})" if alert.label else ""
    return printable(f"{alert.bed_title or alert.bed or alert.daemon}{label}: {what}")


def describe(alert: Alert) -> str:
    """One line, with the local time."""
    by = f" ({alert.by})" if alert.by else ""
    return f"{alert.time.astimezone():%Y-%m-%d %H:%M:%S}  {headline(alert)}. {printable(alert.text + by)}"


def place_of_alert(alert: Alert) -> str:
    return place_text(alert.side, alert.region, alert.channels, generalised=alert.generalised, spread=alert.spread)


def seizure_text(
    side: str | None, region: str | None, channels: Sequence[str], began: datetime, generalised: bool = False
) -> str:
    place = place_text(side, region, channels, generalised=generalised)
    where = f", {place[0].lower()}{place[1:]}" if side or region or generalised else f" on {place}" if place else ""
    return f"Seizure{where}, from {clock_text(began)}."


def same_patient_question(since: datetime) -> str:
    return f"Is this the patient who was watched here until {since.astimezone():%a %H:%M}?"


def describe_bed(status: Status) -> str:
    """A line for the bed, and one for each of its alarms and for each thing assumed of its stream."""
    trust = "" if status.signed else ", NOT SIGNED WITH OUR KEY"
    cause = status.cause if status.standby_left_s is None else f"It ends in {duration_text(status.standby_left_s)}."
    if any(alarm.alert.text == cause for alarm in status.alarms):
        cause = ""
    title = f" ({status.bed_title})" if status.bed_title else ""
    lines = [printable(f"{status.bed}{title}: {status.state} (daemon {status.daemon}{trust}). {cause}").rstrip()]
    if findings := findings_text(status):
        lines.append(f"    {printable(findings)}")
    if status.age in AGE_WORDS and status.age != "adult":
        lines.append(f"    Watched as {AGE_WORDS[status.age]}.")
    if status.unsure_since:
        lines.append(f"    {same_patient_question(status.unsure_since)} Answer with `ictalwatch bed same-patient`.")
    for alarm in status.alarms:
        marks = ["ended"] * bool(alarm.ended) + ["acknowledged" if alarm.acknowledged else "not acknowledged"]
        lines.append(f"    {describe(alarm.alert)} [{', '.join(marks)}, id {printable(alarm.alert.id)}]")
    lines += [f"    Warning: {printable(warning)}" for warning in (status.source.warnings if status.source else ())]
    return "\n".join(lines)
