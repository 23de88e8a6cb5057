"""Plays one history, and holds the bed to its promises."""

import numpy as np

from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.lsl.readers import RawChunk
from ictalwatch.streamer.protocol.messages import TECHNICAL_KINDS
from tests.streamer.beds.simulation.faults import BED_FAULTS, HARMLESS, LABELS, LENGTH_S, LINK_FAULTS, script_of
from tests.streamer.beds.simulation.world import CONFIG, World

WARNS_WITHIN_S = 20.0
COMES_BACK_WITHIN_S = 10.0
CANNOT_SEE = ("frozen", "off the head", "hiss", "flat", "stall", "outage", "closed", "power cut", "zombie")


def broken_promises(seed):
    script = script_of(seed)
    world, broken = World(script), {}
    troubles = [fault for fault in script.faults if fault.kind not in HARMLESS]
    # On standby a person has said that nothing is to be judged.
    warned = any(
        fault.kind == "standby" and fault.from_s < script.onset_s + WARNS_WITHIN_S and fault.to_s > script.onset_s
        for fault in troubles
    )
    # A clock that was set back by seconds while the bed was not listening cannot be told from EEG that is late.
    jumps = sorted((fault for fault in script.faults if fault.kind == "clock jump"), key=lambda fault: fault.from_s)
    may_seem_late = bool(troubles) and any(
        -25 < by_s < -2.4 for by_s in np.cumsum([200 * (each.size - 0.5) for each in jumps])
    )
    while world.time_s < LENGTH_S:
        world.advance()
        time_s, bed = world.time_s, world.bed
        if bed is None:
            continue
        status = bed.status()
        standing = [each.alert for each in status.alarms if not each.ended]
        technical = [each for each in standing if each.kind in TECHNICAL_KINDS and each.priority != "low"]
        if 0 <= time_s - script.onset_s <= WARNS_WITHIN_S:
            warned |= bool(technical) or any(each.kind == "seizure" for each in standing)
        calm_since_s = max([0.0, *(fault.to_s for fault in troubles if fault.from_s <= time_s)])
        is_away = status.state in ("starting", "blind", "standby") and not (may_seem_late and status.lag_s > 3)
        if time_s - calm_since_s >= COMES_BACK_WITHIN_S and is_away:
            broken.setdefault("comes back", f"{status.state} at {time_s} s: {status.cause}")
        blinding = script.active(time_s, *CANNOT_SEE)
        # A bed that was away when the signal froze cannot know that a block is old until it has heard it twice.
        away = [each for each in troubles if each.kind in BED_FAULTS or (each.kind in LINK_FAULTS and each != blinding)]
        fresh_since_s = max([0.0, *(each.to_s for each in away if each.from_s <= time_s)])
        is_overdue = blinding and time_s - max(blinding.from_s, fresh_since_s) > WARNS_WITHIN_S
        if is_overdue and status.state in ("monitoring", "post-ictal"):
            broken.setdefault("is never silently blind", f"{status.state} at {time_s} s")
        if technical and not troubles:
            broken.setdefault("raises no false technical alarm", technical[0].text)
        if bed.wanted and not CONFIG.query.matches([bed.wanted.stream]):
            broken.setdefault("keeps to its patient", str(bed.wanted.stream))
        if time_s % 8 == 0 and _takes_a_stray_chunk(world):
            broken.setdefault("keeps to its patient", f"it took samples of another connection at {time_s} s")
    if not warned:
        broken["warns of a seizure"] = f"none from {script.onset_s} s on"
    # An alarm about a signal that has failed more than once is meant to outlast it by a while.
    left = [each for each in world.open_alerts().values() if each.kind in TECHNICAL_KINDS]
    left = [each for each in left if not (may_seem_late and each.cause == "behind")]
    if left := [each for each in left if each.kind != "signal_quality" or len(troubles) < 2]:
        broken["ends its alarms by itself"] = left[0].text
    world.handle(inputs.Close("The history is over."))
    if left := world.open_alerts():
        broken["ends every alarm"] = next(iter(left.values())).text
    return broken


def _takes_a_stray_chunk(world):
    before, wanted = world.bed.status().samples, world.bed.wanted
    samples = np.ones((64, len(LABELS)), np.float32)
    world.handle(RawChunk(wanted.serial - 1 if wanted else 1, samples, np.full(64, world.now), world.now))
    return world.bed.status().samples != before
