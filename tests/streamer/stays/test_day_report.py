import re
from datetime import datetime, timedelta
from html import unescape

import pytest

from ictalwatch.errors import IctalwatchError
from ictalwatch.streamer.beds import inputs
from ictalwatch.streamer.config import StorageConfig
from ictalwatch.streamer.storage.losses import RecordLoss
from ictalwatch.streamer.storage.stays import write_label


def page_of(night, *arguments):
    night.bed.keeper.save()
    night.run("report", "-o", night.folder / "page.html", "--until", night.now.isoformat(), *arguments)
    return (night.folder / "page.html").read_text("utf-8")


def figures_of(page):
    return dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page))


def test_the_page_tells_the_shift_and_what_people_typed_stays_text(night):
    real, false = night.seize(40, 70), night.seize()
    night.tell(inputs.GiveVerdict("<i>Ana", real["id"], "seizure"))
    night.tell(inputs.GiveVerdict("Ben", false["id"], "false"))
    night.tell(inputs.Note("Ana", "<script>5 mg</script>"))
    night.unplug(600)
    night.play(60)
    write_label(night.folder, real["stay"], "</title>Zoë")
    page = page_of(night, "--bed", "bed-1", "--since", "12h")

    assert "<strong>1 seizure</strong> 1 confirmed. 1 false alarm, not counted" in page
    figures = figures_of(page)
    assert (figures["Watched"], figures["Not watched"]) == ("4 min", "10 min")
    assert float(figures["Burden, of the time watched"][:-1]) == pytest.approx(100 * 40 / 235, abs=2)
    assert f"{datetime.fromisoformat(real['onset_time']).astimezone():%H:%M:%S}" in figures["Latest seizure"]
    assert all(words in unescape(page) for words in ("(<i>Ana)", "<script>5 mg", "</title>Zoë", "Signal lost"))
    assert not re.search('<script|<i>|</title>Zo|(src|href)="(?!data:)', page)
    assert (page.count("The onset, with"), page.count('class="bar"') > 0, "Suppression ratio" in page) == (
        2,
        True,
        True,
    )


def test_the_page_is_of_one_stay_and_an_ended_one_can_still_be_printed(night):
    first = night.seize()
    night.tell(inputs.Note("Ana", "Lorazepam"))
    night.tell(inputs.NewPatient("Ana"))
    night.play(30)
    page = page_of(night)
    assert ("No seizure found" in page, "Lorazepam" in page, figures_of(page)["Time in seizures"]) == (
        True,
        False,
        "0 s",
    )
    assert "Lorazepam" in page_of(night, "--stay", first["stay"][:8])


def test_a_shift_that_was_mostly_not_watched_is_not_called_free_of_seizures(night):
    night.unplug(900)
    assert "<strong>Mostly not watched</strong>" in page_of(night)


def test_a_seizure_that_began_before_the_period_or_still_goes_on_is_shown(night):
    night.play(30, seizing=True)
    since = night.now
    night.play(30, seizing=True)
    page = page_of(night, "--since", since.isoformat())
    assert (re.search(r"at least (59|6\d) s", page) is not None, figures_of(page)["Time in seizures"]) == (True, "30 s")


@pytest.mark.parametrize("is_blind", [False, True])
@pytest.mark.parametrize("by_s", [-1200, 3600, 3 * 86_400])
def test_setting_the_clock_hides_no_seizure_and_invents_no_time(night, monkeypatch, by_s, is_blind):
    night.seize(10)
    if is_blind:
        night.unplug(5)
    night.set_clock(by_s)
    night.tell(inputs.Tick())
    if not is_blind:
        night.play(10)
    monkeypatch.setattr("time.time", lambda: night.unix_s)
    page = page_of(night, "--since", (night.now - timedelta(minutes=10)).isoformat())
    assert ("<strong>1 seizure</strong>" in page, "The clock was set" in page) == (True, True)
    assert int(figures_of(page)["Not watched"].removesuffix(" s")) < 15


@pytest.mark.parametrize(("kind", "headline"), [("seizure", "The record is incomplete"), ("source", "1 seizure")])
def test_the_page_says_what_its_journal_has_lost(night, kind, headline):
    night.seize(10)
    night.journal.write([("UPDATE entries SET message = '{' WHERE kind = ?", (kind,))])
    page = page_of(night)
    assert (f"<strong>{headline}</strong>" in page, f"(its kind is {kind})" in page) == (True, True)


def test_a_loss_is_no_concern_of_a_stay_that_had_ended_before_it(night):
    first = night.bed.stay.id
    night.tell(inputs.NewPatient("Ana"))
    night.play(40)
    night.journal.note_loss(RecordLoss(why="It broke.", tables=["entries"], from_unix_s=night.unix_s - 5))
    assert ("It broke." in page_of(night), "It broke." in page_of(night, "--stay", first)) == (True, False)


def test_the_page_says_that_the_quota_took_a_clip(night):
    for _ in range(2):
        night.seize(10, 140)
        night.settle()
    night.archive.config = StorageConfig(clips_gb=1e-6)
    night.archive.keep_quota()
    assert page_of(night).count("Its clip was deleted") == 1


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--bed", "bed-9"], "has no bed"),
        (["--stay", "xyz"], "Not exactly one stay"),
        (["--since", "1m"], "None of that"),
    ],
)
def test_a_wrong_choice_is_an_error_and_not_an_empty_page(night, arguments, complaint):
    with pytest.raises(IctalwatchError, match=complaint):
        page_of(night, *arguments)
