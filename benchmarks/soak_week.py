"""A week of signal through one bed's pipeline, alarms, journal, trends and clips."""

import random
import time
from collections import Counter
from contextlib import closing

import numpy as np
import psutil

from benchmarks import ward
from benchmarks.soak_growth import Footprint, report_growth
from ictalwatch.channels.layout import ChannelLayout
from ictalwatch.detectors.settings import PipelineSettings
from ictalwatch.replay.synthetic import synthetic_patient
from ictalwatch.streamer.alerts.alarms import Alarms
from ictalwatch.streamer.alerts.notifier import Notifier
from ictalwatch.streamer.alerts.publisher import Publisher
from ictalwatch.streamer.beds.checks.guard import Guard
from ictalwatch.streamer.beds.judge import Judge, Services
from ictalwatch.streamer.config import AlarmConfig, StorageConfig
from ictalwatch.streamer.protocol.keys import load_key
from ictalwatch.streamer.service.housekeeping import Housekeeping
from ictalwatch.streamer.stays.keeper import StayKeeper
from ictalwatch.streamer.stays.resuming import open_stay
from ictalwatch.streamer.storage.archive import Archive
from ictalwatch.streamer.storage.journal import Selection, read_entries
from ictalwatch.streamer.storage.journal_writer import JournalWriter

LAYOUT = ChannelLayout(("F7-T7", "T7-P7"), ("eeg", "eeg"), 256.0)
SCENE_S, QUOTA_GB = 120, 0.005
SCENES = {"calm": 200, "seizure": 8, "flat": 2, "missing": 2, "railed": 2, "volts": 1, "gap": 3, "gap in a seizure": 1}
SPOILT = {"flat": 0.0, "missing": np.nan, "railed": 187_500.0}


def scene_uv(seizing: bool, seed: int) -> np.ndarray:
    patient = synthetic_patient(SCENE_S, seizures=[(35, 45)] * seizing, seed=seed)
    chain_uv = patient.read(0, SCENE_S)[:, [patient.labels.index(label) for label in ("F7", "T7", "P7")]]
    return -np.diff(chain_uv, axis=1)


def play(judge: Judge, scene: str, samples_uv: np.ndarray, dice: random.Random) -> None:
    if scene in SPOILT:
        samples_uv[5000:20000, dice.choice((slice(0, 1), slice(None)))] = SPOILT[scene]
    elif scene == "volts":
        samples_uv[5000:20000] *= 1e-6
    judge.push(samples_uv[: 70 * 256])
    if scene.startswith("gap"):
        judge.skip(dice.uniform(1, 100))
    judge.push(samples_uv[70 * 256 :])


def run(days: float = 7.0) -> list[str]:
    print(f"{days:g} days of {len(LAYOUT.labels)} channels at 256 Hz through one bed")
    pool = {seizing: [scene_uv(seizing, seed) for seed in range(6)] for seizing in (False, True)}
    dice, played, series, published = random.Random(0), Counter[str](), [], Counter[str]()
    with ward.private_folder() as folder, closing(JournalWriter(folder)) as journal:
        key, limits = load_key(), AlarmConfig()
        notifier = Notifier((), key, journal)
        publisher = Publisher("soak", key, journal, notifier, lambda _: published.update(["alerts"]))
        archive = Archive(folder, StorageConfig(clips_gb=QUOTA_GB), publisher.record)
        alarms = Alarms("bed", publisher, limits, lambda: alarms.signal_s)
        stay = open_stay(folder, "bed", PipelineSettings(), publisher.run, time.time())
        keeper = StayKeeper(stay, alarms, publisher, time.time, lambda: False)
        judge = Judge(LAYOUT, stay, alarms, Services(publisher, archive, limits), Guard(alarms, 0.0).step)
        housekeeping = Housekeeping(journal, archive, notifier, alarms)
        housekeeping.start()
        began_s, missed = time.process_time(), 0
        while alarms.signal_s < days * 86400:
            (scene,) = dice.choices(list(SCENES), list(SCENES.values()))
            due = "seizure" if "seizure" in scene else None if scene in ("calm", "gap") else "signal_quality"
            before = publisher.counts[due or ""]
            play(judge, scene, dice.choice(pool["seizure" in scene]).copy(), dice)
            missed += bool(due) and publisher.counts[due or ""] == before
            alarms.remind()
            keeper.save()
            played[scene] += 1
            series.append(Footprint.of(psutil.Process()))
        judge.finish()
        housekeeping.close()
        archive.keep_quota()
        publisher.close()
        journal.close()
        phases = Counter((entry.kind, entry.phase) for entry in read_entries(folder, Selection()) if entry.seq)
        clips_gb = sum(path.stat().st_size for path in folder.glob("clips/*/*")) / 1e9
        journal_mb = (folder / "journal.sqlite").stat().st_size / 1e6
    print(f"  {time.process_time() - began_s:.0f} s of CPU; scenes of {SCENE_S} s: {dict(played)}")
    print(f"  {published['alerts']} alerts published and {phases.total()} in the journal ({journal_mb:.1f} MB)")
    print(f"  {phases['seizure', 'start']} seizures; {missed} scenes without alarm; {clips_gb * 1e3:.1f} MB of clips")
    checks = {
        "a scene lacked its alarm": missed > 0,
        "the journal lacks alerts": phases.total() != published["alerts"],
        "an alarm never ended": any(
            phases[kind, "start"] != phases[kind, "end"] for kind in ("seizure", "signal_quality")
        ),
        "clips are over their quota": clips_gb > QUOTA_GB,
    }
    return report_growth(series) + [failure for failure, failed in checks.items() if failed]
