"""Alerts in words for people. Text from the network cannot move a terminal's cursor, or forge a line."""

from ...errors.wording import printable
from .messages import ALARM_KINDS, Alert, Status


def duration_text(seconds: float) -> str:
    whole = round(seconds)
    if whole < 120:
        return f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60} s".removesuffix(" 0 s")
    return f"{whole // 3600} h {whole // 60 % 60} min".removesuffix(" 0 min")


def headline(alert: Alert) -> str:
    what = alert.kind.replace("_", " ")
    if alert.phase == "end":
        what = f"{what} {'interrupted' if alert.interrupted else 'ended'}"
    elif alert.kind in ALARM_KINDS and alert.priority != "low":
        what = what.upper()
    return printable(f"{alert.bed or alert.daemon}: {what}")


def describe(alert: Alert) -> str:
    """One line, with the local time."""
    by = f" ({alert.by})" if alert.by else ""
    return f"{alert.time.astimezone():%Y-%m-%d %H:%M:%S}  {headline(alert)}. {printable(alert.text + by)}"


def describe_bed(status: Status) -> str:
    """A line for the bed, and one for each of its alarms and for each thing assumed of its stream."""
    trust = "" if status.signed else ", NOT SIGNED WITH OUR KEY"
    cause = status.cause if status.standby_left_s is None else f"It ends in {duration_text(status.standby_left_s)}."
    if any(alarm.alert.text == cause for alarm in status.alarms):
        cause = ""
    lines = [printable(f"{status.bed}: {status.state} (daemon {status.daemon}{trust}). {cause}").rstrip()]
    for alarm in status.alarms:
        marks = ["ended"] * bool(alarm.ended) + ["acknowledged" if alarm.acknowledged else "not acknowledged"]
        lines.append(f"    {describe(alarm.alert)} [{', '.join(marks)}, id {printable(alarm.alert.id)}]")
    lines += [f"    Warning: {printable(warning)}" for warning in (status.source.warnings if status.source else ())]
    return "\n".join(lines)
