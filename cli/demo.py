"""`ictalwatch demo`"""

import gc
import math
import signal
import sys
import time
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..errors import IctalwatchError
from . import options

if TYPE_CHECKING:
    from ..replay.rehearsal import Rehearsal


def command(
    headless: Annotated[bool, typer.Option("--headless", help="Print the alerts, and open no window.")] = False,
    speed: Annotated[float, typer.Option("--speed", metavar="X", help="Seconds of signal in a second.")] = 1.0,
    patient: Annotated[
        Literal["awake", "coma"],
        typer.Option("--patient", metavar="awake|coma", help="coma has discharges, a seizure and burst suppression."),
    ] = "awake",
    profile: options.Profile = "full",
    duration: options.Duration = None,
    as_json: options.Json = False,
) -> None:
    """Watch a synthetic patient have a seizure: the real detectors, over real LSL, with no hardware."""
    from ..gui.startup import why_no_window
    from ..replay import comatose
    from ..replay.rehearsal import DEMO_BED, DEMO_CAGE, DEMO_STORY_S, Rehearsal, demo_cage, demo_patient
    from ..streamer.alerts.console import Console

    if patient == "coma" and profile == "depth":
        raise IctalwatchError("The depth profile's demo is of mice. Leave out --patient or --profile.")
    console = Console(as_json)
    story_s = DEMO_STORY_S
    if patient == "coma":
        recording, bed = comatose.comatose_patient(math.inf), DEMO_BED
        story_s = 2 * DEMO_STORY_S
        story = (
            f"The comatose patient has discharges on the left from {comatose.DISCHARGES_AT_S:g} s, which quicken "
            f"into a seizure from {comatose.SEIZURE_AT_S:g} s. "
            f"A drug brings burst suppression at {comatose.SUPPRESSION_AT_S:g} s."
        )
    elif profile == "depth":
        recording, bed = demo_cage(), DEMO_CAGE
        story = (
            "Eight mice run, sleep, chew and scratch. Mouse 3 has a spike train at 15 s, and mouse 6 seizes at 36 s."
        )
    else:
        recording, bed = demo_patient(), DEMO_BED
        story = "The patient blinks, chews, and has a left temporal seizure from 35 s on."
    rehearsal = Rehearsal(recording, bed, speed, console.show, profile=profile)
    if not headless and (problem := why_no_window()):
        print(f"{problem}\nThe demo runs in the terminal instead.", file=sys.stderr)
        headless = True
    print(f"{story} Ctrl-C ends it.", file=sys.stderr)
    # Being told to end must clear the temporary journal away, just as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        with rehearsal:
            gc.freeze()
            if headless:
                _wait(rehearsal, duration, story_s)
            else:
                _show_window(rehearsal, duration)
    finally:
        console.finish()


def _wait(rehearsal: "Rehearsal", duration_s: float | None, story_s: float) -> None:
    started = time.monotonic()
    while not rehearsal.player.finished.wait(0.05):
        if rehearsal.judged_s >= story_s if duration_s is None else time.monotonic() - started >= duration_s:
            return


def _show_window(rehearsal: "Rehearsal", duration_s: float | None) -> None:
    from ..gui.application import run_window, start_application
    from ..gui.monitor.window import MonitorWindow
    from ..replay.rehearsal import DEMO_BED
    from ..streamer.client import Client
    from ..streamer.remote.heard_ward import HeardWard

    start_application()
    with Client(rehearsal.state_dir) as client:
        window = MonitorWindow(client, HeardWard(daemon=rehearsal.daemon.name))
        if rehearsal.player.name == DEMO_BED:
            window.adder.adopt((rehearsal.daemon.name, DEMO_BED))
        else:
            window.adder.rehearsed.add(rehearsal.daemon.name)
        try:
            run_window(window, duration_s)
        finally:
            window.shut_down()
