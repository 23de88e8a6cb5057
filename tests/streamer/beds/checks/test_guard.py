from ictalwatch.streamer.beds.checks.guard import GATHERING, Doubt

NO_EEG = Doubt("no_eeg", "No EEG is seen.", 0.5)


def play(guard, *spans):
    for seconds, doubt in spans:
        for _ in range(round(2 * seconds)):
            guard.step(doubt)


def test_a_bed_that_stops_judging_for_no_known_reason_is_not_monitoring(bench):
    play(bench.guard, (5, None))
    for now in (1.0, 4.0):
        bench.guard.review(now, 4.0, is_excused=False)
    assert (bench.guard.doubt, bench.heard) == (None, [])
    bench.guard.review(5.5, 4.0, is_excused=False)
    assert bench.guard.doubt.text == bench.heard.wait("signal_quality", priority="medium", timeout_s=0)["text"]


def test_a_bed_that_never_gets_going_raises_an_alarm_unless_another_stands(bench):
    bench.guard.review(60.0, 4.0, is_excused=True)
    assert (bench.guard.doubt, bench.heard) == (GATHERING, [])
    bench.guard.review(75.0, 4.0, is_excused=False)
    assert bench.heard.matching("signal_quality", cause="blind")


def test_one_break_is_no_alarm_and_breaks_that_keep_coming_are(bench):
    for judged_s in (60, 60, 60, *[4] * 8):
        assert judged_s == 4 or bench.heard == []
        bench.guard.skip(1.0)
        play(bench.guard, (2, GATHERING), (judged_s, None))
    (alarm,) = bench.heard
    assert bench.guard.doubt.text == alarm["text"]


def test_trouble_that_keeps_returning_is_one_long_alarm_while_the_state_follows_the_signal(bench):
    for _ in range(100):
        play(bench.guard, (10, NO_EEG))
        assert bench.guard.doubt == NO_EEG
        play(bench.guard, (15, None))
        assert bench.guard.doubt is None
    play(bench.guard, (10, None))
    assert [alert["phase"] for alert in bench.heard] == ["start", "end"] * 2


def test_an_impedance_check_every_ten_minutes_leaves_no_alarm_standing_in_between(bench):
    for number in range(1, 9):
        play(bench.guard, (14, NO_EEG), (10, None))
        assert len(bench.heard.matching("signal_quality", "end")) == number
        play(bench.guard, (586, None))
