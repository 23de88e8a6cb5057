"""The banner's words and sounds, on a clock that the test drives."""

from itertools import pairwise

import pytest

from ictalwatch.streamer.client import Heard
from ictalwatch.streamer.protocol.messages import Alert, StandingAlarm, Status
from ictalwatch.streamer.remote.banner_text import HEARTBEAT, PAUSE_S, bed_banner
from ictalwatch.streamer.remote.heard_ward import MOST_UNSIGNED, HeardBed, HeardWard


def alarm(kind="seizure", priority="high", *, ended=False, ago_s=None, name=None):
    alert = Alert(id=name or kind, bed="bed-1", kind=kind, priority=priority, onset_s=35, text=f"about {kind}")
    return StandingAlarm(
        alert=alert, ended=alert if ended else None, acknowledged=ago_s is not None, acknowledged_ago_s=ago_s
    )


def status(state="monitoring", *alarms, **fields):
    return Status(**{"bed": "bed-1", "signed": True, "signal_s": 100, "state": state, "alarms": alarms, **fields})


def banner_text(*arguments, after_s=0.0, **fields):
    return bed_banner(HeardBed(status(*arguments, **fields), 0.0), after_s)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("monitoring",), ("calm", "MONITORING", None)),
        (("starting",), ("starting", "STARTING", None)),
        (("post-ictal",), ("postictal", "POST-ICTAL", None)),
        (("standby",), ("standby", "STANDBY", None)),
        (("seizure", alarm()), ("high", "SEIZURE", "high")),
        (("seizure", alarm(), alarm("prolonged")), ("high", "PROLONGED SEIZURE", "high")),
        (("monitoring", alarm("burden")), ("high", "HIGH SEIZURE BURDEN", "high")),
        (("blind", alarm("signal_lost", "medium")), ("medium", "NOT MONITORING", "medium")),
        (("monitoring", alarm("lag", "medium")), ("medium", "RUNNING LATE", "medium")),
        (("monitoring", alarm("signal_quality", "low")), ("low", "MONITORING", "low")),
        (("seizure", alarm("signal_quality", "low"), alarm()), ("high", "SEIZURE", "high")),
    ],
)
def test_each_state_has_its_words_its_look_and_its_sound(arguments, expected):
    seen = banner_text(*arguments)
    assert (seen.tone, seen.headline, seen.sound) == expected


def test_timers_count_from_the_onset_and_down_to_the_end_of_standby():
    assert banner_text("seizure", alarm()).timer == "1:05"
    assert banner_text("seizure", alarm(), seizing_since_s=0).timer == "1:40"
    assert banner_text("standby", standby_left_s=899.5).timer == "15:00"


def test_the_place_is_told_in_words_before_the_channels():
    alert = alarm().alert.model_copy(update={"side": "right", "region": "temporal", "channels": ("F8-T8",)})
    assert banner_text("seizure", StandingAlarm(alert=alert)).detail == "Right temporal (F8-T8)"


def test_a_bed_that_is_not_judged_gives_the_cause():
    assert banner_text("blind", cause="Every electrode is flat.").detail == "Every electrode is flat."


@pytest.mark.parametrize(("state", "sound"), [("monitoring", "medium"), ("standby", "medium"), ("seizure", "high")])
def test_within_three_seconds_of_the_last_heartbeat_no_state_is_believed(state, sound):
    seen = banner_text(state, after_s=2.8)
    assert (seen.headline, seen.sound) == ("NOT MONITORING", sound)


def test_an_acknowledged_alarm_stays_on_show_and_sounds_again_when_the_pause_is_over():
    paused = banner_text("seizure", alarm(ago_s=20))
    assert (paused.headline, paused.sound, paused.pause_left_s, paused.waiting) == ("SEIZURE", None, 100, ())
    assert banner_text("seizure", alarm(ago_s=PAUSE_S["high"])).sound == "high"


def test_the_pause_of_a_lost_heartbeat_is_bounded_too():
    bed = HeardBed(status(), 0.0, paused_at={HEARTBEAT: 10.0})
    assert bed_banner(bed, 11).sound is None
    assert bed_banner(bed, 11 + PAUSE_S["medium"]).sound == "medium"


def test_a_new_alarm_sounds_during_the_pause_of_another():
    seen = banner_text("seizure", alarm(ago_s=5), alarm("prolonged"))
    assert (seen.sound, seen.waiting) == ("high", ("prolonged",))


def test_a_seizure_that_ended_unseen_stays_marked_and_chimes():
    seen = banner_text("monitoring", alarm(ended=True))
    assert (seen.headline, seen.sound, seen.waiting) == ("MONITORING", "low", ("seizure",))
    assert seen.unseen.startswith("Seizure at ")


def test_an_unsigned_status_never_looks_calm():
    seen = banner_text(signed=False)
    assert seen.tone == "low"
    assert seen.detail.startswith("UNVERIFIED")


def test_beds_rank_by_urgency():
    by_urgency = [
        banner_text("seizure", alarm()),
        banner_text("monitoring", alarm("burden")),
        banner_text("seizure", alarm(ago_s=1)),
        banner_text("monitoring", alarm(ended=True)),
        banner_text("blind", alarm("signal_lost", "medium")),
        banner_text("post-ictal"),
        banner_text(),
    ]
    assert all(first.rank < second.rank for first, second in pairwise(by_urgency))


def test_a_bed_that_is_taken_off_is_not_brought_back_by_a_status_still_on_its_way():
    ward = HeardWard()
    ward.hear(Heard(status(), 0.0))
    ward.hear(Heard(Alert(id="1", bed="bed-1", kind="removed"), 1.0))
    ward.hear(Heard(status(), 1.1))
    assert not ward.beds
    ward.hear(Heard(status(), 5.0))
    assert list(ward.beds) == [("", "bed-1")]


def test_a_monitor_of_named_streams_leaves_other_beds_alone():
    ward = HeardWard(["amp-7"])
    ward.hear(Heard(status(), 0.0))
    ward.hear(Heard(status(bed="bed-7", stream="amp-7"), 0.0))
    assert list(ward.beds) == [("", "bed-7")]


def test_a_flood_of_unsigned_beds_is_bounded_and_keeps_no_real_bed_out():
    ward = HeardWard()
    for number in range(2 * MOST_UNSIGNED):
        ward.hear(Heard(status(bed=str(number), signed=False), 0.0))
    ward.hear(Heard(status(), 0.0))
    assert len(ward.beds) == MOST_UNSIGNED + 1
    assert ("", "bed-1") in ward.beds


def test_a_fault_says_that_detection_goes_on_only_while_it_does():
    states = ("monitoring", "starting", "blind")
    assert ["goes on" in banner_text(state, alarm("fault", "medium")).detail for state in states] == [
        True,
        False,
        False,
    ]


LPD = {"term": "LPD", "side": "left", "frequency_hz": 1.52}
BURSTS = {"continuity": "burst-suppression", "suppressed_share": 0.78}


@pytest.mark.parametrize(
    ("fields", "tone", "gist"),
    [
        ({"patterns": [LPD]}, "low", "Repeating discharges on the left, 1.5 a second (LPD)"),
        ({"patterns": [LPD | {"absent_s": 130}]}, "low", "(LPD), last seen 2 min ago"),
        ({"background": BURSTS}, "low", "Bursts between flat stretches, 78% suppressed (burst-suppression)"),
        ({"background": BURSTS, "suppression_target": (0.5, 0.8)}, "low", "(burst-suppression), target 50–80%"),
        ({"background": {"continuity": "continuous", "suppressed_share": 0}}, "calm", "No seizure detected"),
    ],
)
def test_a_pattern_or_suppression_is_told_in_plain_words_without_a_sound(fields, tone, gist):
    seen = banner_text("monitoring", **fields)
    assert (seen.tone, seen.headline, seen.sound, seen.gist.endswith(gist)) == (tone, "MONITORING", None, True)


def test_the_continuum_keeps_quiet_for_longer_once_acknowledged_and_hides_no_fault():
    seen = banner_text("monitoring", alarm("continuum", "medium", ago_s=600), patterns=[LPD])
    assert (seen.tone, seen.headline, seen.sound) == ("medium", "POSSIBLE STATUS EPILEPTICUS", None)
    assert banner_text("monitoring", alarm("continuum", "medium", ago_s=1900)).sound == "medium"
    assert banner_text("monitoring", alarm("continuum", "medium"), alarm("lag", "medium")).headline == "RUNNING LATE"


def test_the_banner_names_electrodes_as_the_head_does():
    alert = alarm().alert.model_copy(update={"channels": ("F8-T4", "EEG T6-REF")})
    assert banner_text("seizure", StandingAlarm(alert=alert)).detail == "F8-T8, P8"
