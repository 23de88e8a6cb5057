"""Plays one history, and holds the daemon to its promises."""

import tempfile
from collections import Counter, defaultdict
from datetime import UTC, datetime
from pathlib import Path

from ictalwatch.errors import IctalwatchError
from ictalwatch.review.report.day_report import span_by_the_clock
from ictalwatch.review.report.day_tables import Period
from ictalwatch.review.study.journal_stay import JournalStay
from ictalwatch.streamer.protocol.messages import TECHNICAL_KINDS
from ictalwatch.streamer.storage.journal import read_losses
from ictalwatch.streamer.storage.losses import may_hide_a_seizure
from tests.streamer.simulation.script import (
    DAMAGE_AT_REST,
    DISK_FAULTS,
    PATIENT_CHANGES,
    SEIZURE_S,
    STOPS,
    script_of,
)
from tests.streamer.simulation.stand_ins import standing_in
from tests.streamer.simulation.world import SLOW_S, World

_OF_THE_RECORD = (*DAMAGE_AT_REST, *DISK_FAULTS, "power cut")
_IN_MEMORY = Path("/dev/shm")


def broken_promises(seed, met=None):
    """`met` counts how each promise was kept."""
    script, met = script_of(seed), Counter() if met is None else met
    with tempfile.TemporaryDirectory(dir=_IN_MEMORY if _IN_MEMORY.is_dir() else None) as name:
        world = World(script, Path(name).resolve())
        with standing_in(world):
            shown, seizing_s = defaultdict(list), Counter()
            while world.time_s < script.length_s:
                world.advance()
                for bed in filter(world.is_seizing, world.script.beds):
                    seizing_s[bed] += 1
                    shown[bed] += _signs(world, bed)
            try:
                handed_over = list(_handover_holds_each_seizure(world, met))
            finally:
                world.end()
    # A seizure that a change of patient cuts short is too brief to count.
    seizures = {bed: shown[bed] for bed in world.script.beds if seizing_s[bed] == SEIZURE_S}
    checks = {
        "goes on watching": _watches_in_the_end(world),
        "warns monitors and a working contact": _warns(world, seizures, met),
        "repeats no seq": _repeats_no_seq(world, met),
        "holds one patient in a stay": _keeps_patients_apart(world, met),
        "hands over each seizure, or says what it lacks": iter(handed_over),
    }
    return {promise: how for promise, check in checks.items() if (how := next(check, None))}


def _signs(world, bed):
    """What a monitor shows of a bed now: alarms as they were sent, or that nothing is heard of it."""
    if bed not in world.statuses:
        return [("silent", world.time_s)]
    alarms = (each.alert for each in world.statuses[bed].alarms if not each.ended and each.alert.bed == bed)
    kinds = ("seizure", *TECHNICAL_KINDS)
    return [(alert, world.time_s) for alert in alarms if alert.kind in kinds and alert.priority != "low"]


def _watches_in_the_end(world):
    yield from world.failures
    for bed in world.script.beds:
        status = world.statuses.get(bed)
        if status is None or status.state not in ("monitoring", "seizure", "post-ictal"):
            yield f"{bed} is {status and (status.state, status.cause)}"
    if world.script.has("failing statement") or world.script.ends_on_a_full_disk:
        return
    for status in world.statuses.values():
        for alert in (each.alert for each in status.alarms if each.alert.kind == "fault"):
            if alert.cause in ("http", "bed", "recording") or "cannot be written" in alert.text:
                yield f"a fault stands: {alert.text}"


def _warns(world, seizures, met):
    script = world.script
    at_desk = [each for contact, heard in world.heard.items() if contact != "pager" for each in heard]
    starts = {alert.id: at_s for at_s, alert in reversed(at_desk) if alert.kind == "seizure" and alert.phase == "start"}
    sent_s = {alert["seq"]: alert["sent_s"] for alert in world.on_air}

    def told_of_blindness(bed, since_s):
        return any(
            alert.bed in ("", bed) and sent_s.get(alert.seq, at_s) >= since_s
            for at_s, alert in at_desk
            if alert.kind in ("stopped", "unwatched", "removed", "signal_lost", "signal_quality")
            or alert.cause == "journal"
        )

    for bed, signs in seizures.items():
        if not signs:
            yield f"monitors showed nothing of the seizure in {bed}"
        elif any(sign != "silent" and sign.kind == "seizure" for sign, _ in signs):
            met["seizures with an alarm"] += 1
        elif told_of_blindness(bed, min(_began_s(world, bed, *sign, sent_s) for sign in signs)):
            met["seizures in an announced blindness"] += 1
        else:
            yield f"the contact heard neither of the seizure in {bed} nor of blindness"
    for alert in _seizure_alarms(world):
        is_cut_short = any(script.active(alert["sent_s"] + after_s, *STOPS) for after_s in range(4 * SLOW_S))
        if alert["id"] not in starts:
            is_excused = is_cut_short and script.has(*_OF_THE_RECORD, "contact replaced")
            if not (is_excused and told_of_blindness(alert["bed"], alert["sent_s"])):
                yield f"the contact never heard of the alarm at {alert['sent_s']} s"
        elif not is_cut_short and (late_s := starts[alert["id"]] - alert["sent_s"]) > 4 * SLOW_S:
            yield f"the contact heard of a seizure {late_s} s late"


def _began_s(world, bed, sign, at_s, sent_s):
    """When a blindness began: a monitor's silence goes back to the fault that caused it."""
    if sign != "silent":
        return sent_s.get(sign.seq, at_s)
    while world.script.active(at_s - 1, *STOPS) or world.script.active(at_s - 1, "bed removed"):
        at_s -= 1
    return at_s


def _repeats_no_seq(world, met):
    numbers = [alert["seq"] for alert in world.on_air]
    met["alerts"] += len(numbers)
    if numbers != sorted(set(numbers)):
        yield f"on the air: {numbers}"
    known = {alert["seq"]: (alert["run"], alert["id"]) for alert in world.on_air}
    for _, alert in (each for heard in world.heard.values() for each in heard):
        if known.setdefault(alert.seq, (alert.run, alert.id)) != (alert.run, alert.id):
            yield f"a contact got {alert.seq} for another alert"
    is_sound = not (world.script.has(*_OF_THE_RECORD) or world.script.ends_on_a_full_disk)
    if is_sound and numbers != list(range(1, len(numbers) + 1)):
        yield f"a hole without a cause: {numbers}"


def _keeps_patients_apart(world, met):
    script = world.script
    stays = {stay: patients for stay, patients in world.patients_of.items() if patients}
    met["changes of patient"] += sum(world.patients.values())
    for patients in stays.values():
        if len(patients) > 1:
            yield f"one stay has {sorted(patients)}"
    has_cause = script.has(*_OF_THE_RECORD, *PATIENT_CHANGES, "bed removed", "dropout") or script.ends_on_a_full_disk
    if not (has_cause or (script.has("clock set") and script.has(*STOPS))) and len(stays) > len(world.script.beds):
        yield "a stay was split without a cause"


def _handover_holds_each_seizure(world, met):
    script = world.script
    # A clock that is set forward while the daemon is off cannot be told from its having been off that long.
    settings = (each.from_s for each in script.faults if each.kind == "clock set")
    seems_old = any(script.active(at_s - before_s, *STOPS) for at_s in settings for before_s in (0, 1))
    since = datetime.fromtimestamp(0, UTC) if seems_old else None
    for alert in _seizure_alarms(world):
        try:
            study = JournalStay(world.folder, alert["stay"])
            period = Period(study.record, span_by_the_clock(study, since, None))
            is_held = alert["id"] in [seizure.start.id for seizure in period.seizures()]
            says_so = period.may_lack_a_seizure
        except IctalwatchError as error:
            if "Not exactly one stay" not in str(error):
                yield f"no report: {error}"
            is_held, says_so = False, any(map(may_hide_a_seizure, read_losses(world.folder)))
        met["alarms in their report" if is_held else "alarms whose report says that it lacks something"] += 1
        if not (is_held or says_so):
            yield f"the alarm at {alert['sent_s']} s in {alert['bed']} is left out without a word"
        if says_so and not (script.has(*_OF_THE_RECORD) or script.ends_on_a_full_disk):
            yield "a whole record is called incomplete"


def _seizure_alarms(world):
    return [alert for alert in world.on_air if (alert["kind"], alert["phase"]) == ("seizure", "start")]
