"""The monitor's window. It shows and sounds; the daemons detect."""

import math
import time
from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QResizeEvent
from PyQt5.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from ...errors.wording import listing
from ...streamer.client import Client
from ...streamer.protocol.messages import Alert
from ...streamer.protocol.wording import same_patient_question
from ...streamer.remote.banner_text import BannerText, bed_banner, loudest, quiet_ward_banner, word_from_elsewhere
from ...streamer.remote.heard_ward import HeardBed, HeardWard, Place
from ...streamer.service.awake import KeepAwake
from ..preferences import Preferences
from ..widgets.background_work import BackgroundWork
from ..widgets.shortcuts import Shortcut, install_shortcuts
from ..widgets.theme import ALARM_FILLS, toggle_theme
from .banner import Banner
from .bed.view import BedView
from .bed_actions import BedActions
from .bed_adder import BedAdder
from .patient_labels import PatientLabels
from .sound import AlarmSounds, Speaker
from .start_page import StartPage
from .stay_actions import StayActions
from .strips import AssumptionsStrip, Strip
from .top_bar import RECORDING, TopBar
from .ward_view import WardView, natural_order

FRAME_MS = 33
_JUDGE_EVERY_S = 0.1
_MESSAGE_S = 30.0
_BED_BUTTONS = ("Standby", "Sensitivity", "New patient")
_LABEL, _READING, _RESTART = "Patient label…", "Unit and channels…", "Start detection again"


class MonitorWindow(QWidget):
    def __init__(self, client: Client, ward: HeardWard | None = None, speaker: Speaker | None = None) -> None:
        super().__init__()
        preferences = Preferences.load()
        self._client, self.ward = client, ward or HeardWard()
        self.banner_texts: dict[Place, BannerText] = {}
        """The most urgent first."""
        self._awake = KeepAwake()
        self.sounds = AlarmSounds(speaker or Speaker())
        self.top_bar, self.banner, self.elsewhere, self.message = TopBar(), Banner(), Strip(), Strip()
        self.assumptions, self.question = AssumptionsStrip(), Strip()
        self.background = BackgroundWork(partial(self.message.say, tone="medium", for_s=_MESSAGE_S))
        self.commands = BedActions(self, client, self.ward, self.background)
        self.adder = BedAdder(self, client, self.ward, self.background, partial(self.message.say, tone="medium"))
        self.start_page, self.ward_view = StartPage(), WardView(self.ward)
        self.bed_view = BedView(client, self.background, preferences)
        self.labels = PatientLabels(client.state_dir, self.background)
        self.stay = StayActions(self, client, self.labels, self.background, self.message)
        self.pages = QStackedWidget()
        self._removed: tuple[str, float] = "", math.inf
        self._page_was_chosen = self._may_close = False
        self._judged_at = -math.inf
        self._lay_out()
        self._connect()
        self.resize(*(min(max(side, 600), 16_000) for side in preferences.window_size))
        self._frames = QTimer(self)
        self._frames.setTimerType(Qt.TimerType.PreciseTimer)
        self._frames.timeout.connect(self.refresh)
        self._frames.start(FRAME_MS)
        self.refresh()

    def _lay_out(self) -> None:
        for page in (self.start_page, self.ward_view, self.bed_view):
            self.pages.addWidget(page)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 6, 8, 8)
        column.setSpacing(6)
        for part in (self.top_bar, self.banner, self.elsewhere, self.message, self.question, self.assumptions):
            column.addWidget(part)
        column.addWidget(self.pages, 1)

    def _connect(self) -> None:
        commands, stay, top_bar, on_bed = self.commands, self.stay, self.top_bar, self._on_open_bed
        reader = self.bed_view.reader
        reader.marking.name = self._client.name
        reader.marking.renamed.connect(partial(setattr, self._client, "name"))
        reader.marking.told.connect(partial(self.message.say, tone="note", for_s=_MESSAGE_S))
        top_bar.add(top_bar.right, RECORDING, on_bed(commands.recording), "")
        show_ward, show_start = partial(self.show_page, self.ward_view), partial(self.show_page, self.start_page)
        keys = [
            Shortcut("Bed", ("A",), "Acknowledge", self.acknowledge),
            Shortcut("Bed", ("S",), "Standby, or resume", on_bed(commands.standby)),
            Shortcut("Bed", ("E",), "Sensitivity", on_bed(commands.sensitivity)),
            Shortcut("Bed", ("P",), "New patient", on_bed(commands.new_patient)),
            Shortcut("Bed", ("T",), "Test the sound", self.test_sound),
            Shortcut("Bed", ("W",), "The ward", show_ward),
            Shortcut("Bed", ("B",), "Add a bed", show_start),
        ]
        self.shortcuts = keys + self.bed_view.shortcuts()
        self.help_sheet = install_shortcuts(self, self.shortcuts)
        by_key = {shortcut.keys[0]: shortcut for shortcut in keys}
        for text, key in zip(("Ward", "Add a bed", *_BED_BUTTONS), "WBSEP", strict=True):
            side = top_bar.right if text in _BED_BUTTONS else top_bar.left
            top_bar.add(side, text, by_key[key].action, f"{by_key[key].meaning} ({key})")
        top_bar.add(top_bar.left, _LABEL, on_bed(stay.ask_label), "Who is in this bed")
        for text, action in (
            ("Choose the stream…", on_bed(commands.choose_source)),
            (_READING, on_bed(commands.reading)),
            (_RESTART, self.adder.restart),
        ):
            top_bar.add(top_bar.left, text, action, "")
            top_bar.buttons[text].setObjectName("primary")
        top_bar.right.addWidget(reader.layouts)
        top_bar.menu.addAction("Test the sound\tT", self.test_sound)
        top_bar.menu.addAction("Your name…", reader.marking.ask_name)
        self.learn_entry = top_bar.menu.addAction("Learn from the verdicts…", on_bed(stay.learn))
        self.unlearn_entry = top_bar.menu.addAction("Go back to the original model", on_bed(stay.unlearn))
        self._bed_entries = [
            top_bar.menu.addAction("Name this bed…", on_bed(commands.name_bed)),
            top_bar.menu.addAction("Target for suppression…", on_bed(commands.suppression_target)),
            top_bar.menu.addAction("Export the EEG…", reader.marking.export),
            top_bar.menu.addAction(_READING, on_bed(commands.reading)),
            top_bar.menu.addAction("Details of the detectors\tI", self.bed_view.toggle_details),
            top_bar.menu.addAction("Raise a test alarm", on_bed(commands.test_alarm)),
            top_bar.menu.addAction("Stop watching this bed…", on_bed(commands.take_off)),
        ]
        top_bar.menu.addAction("Dark or light\tD", toggle_theme)
        top_bar.menu.addAction("Keyboard shortcuts\tF1", self.help_sheet.show)
        self.banner.acknowledged.connect(self.acknowledge)
        self.banner.unseen_chosen.connect(self.see_unseen)
        self.ward_view.chosen.connect(self.open_bed)
        self.start_page.stream_chosen.connect(self.adder.take_stream)
        self.start_page.recording_chosen.connect(self.adder.replay)
        self.start_page.demo_chosen.connect(partial(self.adder.replay, None))

    @property
    def bed_in_banner(self) -> HeardBed | None:
        """The open bed, or else the most urgent one."""
        return self.bed_view.bed or next((self.ward.beds.get(place) for place in self.banner_texts), None)

    def open_bed(self, place: Place) -> None:
        self.ward.admit(place)
        if place in self.ward.beds:
            self.show_page(self.bed_view, self.ward.beds[place])

    def show_page(self, page: QWidget, bed: HeardBed | None = None) -> None:
        self._page_was_chosen = True
        self._turn_to(page, bed)
        self._update_alarms(time.monotonic())

    def acknowledge(self) -> None:
        if bed := self.bed_in_banner:
            self.commands.acknowledge(bed)
            self._update_alarms(time.monotonic())

    def see_unseen(self) -> None:
        """Shows the oldest alarm that ended unseen, and acknowledges that one."""
        if (bed := self.bed_in_banner) and (unseen := self.banner.banner_text.unseen_ids[:1]):
            self.open_bed(bed.place)
            self.bed_view.choose_event(unseen[0])
            self.commands.acknowledge(bed, unseen)

    def test_sound(self) -> None:
        self.sounds.test(time.monotonic())
        if problem := self.sounds.speaker.problem:
            self.message.say(f"No sound: {problem}", "medium", for_s=_MESSAGE_S)
        elif self.sounds.sounding is None:
            self.message.say("Sound test: you should hear the high, the medium and the low priority.", "note", for_s=9)

    def refresh(self) -> None:
        """One frame. Nothing in it waits."""
        for heard in self._client.drain():
            message = heard.message
            if isinstance(message, Alert) and message.kind == "removed":
                self._tell_of_removal(message)
            elif isinstance(message, Alert) and message.kind == "setting":
                self.labels.outdate()
            self.ward.hear(heard)
            self.bed_view.hear(message, heard.at)
        now = time.monotonic()
        self.background.report()
        if now - self._judged_at >= _JUDGE_EVERY_S - FRAME_MS / 2000:
            self._update_alarms(now)
        try:
            self.bed_view.refresh(now)
        except Exception as error:
            self.message.say(f"The traces and trends may be out of date, after a fault: {error!r}", "medium")
            raise

    def shut_down(self) -> None:
        """Closes without asking."""
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        now = time.monotonic()
        watched = [bed for bed in self.ward.beds.values() if not bed.is_silent(now)]
        watched = [bed for bed in watched if bed.status.daemon not in self.adder.rehearsed]
        if watched and not self._may_close and event is not None:
            event.ignore()
            # A ward's beds belong to daemons that others rely on, so one click stops only what was asked for here.
            ours = [bed for bed in watched if self.ward.streams or bed.status.daemon == self._client.own_daemon]
            self.commands.ask_before_closing(ours, self.shut_down)
        elif self._frames.isActive():
            self._frames.stop()
            self.sounds.speaker.stop()
            self._awake.follow(False)
            self.bed_view.open(None)
            self.adder.close()
            Preferences.remember(window_size=(self.width(), self.height()))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.banner.setFixedHeight(max(80, round(min(self.height() * 0.115, self.width() * 0.068))))

    def _tell_of_removal(self, alert: Alert) -> None:
        """A bed that has given way to one for each channel is still watched."""
        if (alert.daemon, alert.bed) in self.ward.beds and not (alert.details or {}).get("parts"):
            self._removed = alert.bed, time.monotonic()
            self.message.say(_removal_text(alert.bed), "low")

    def _withdraw_removal(self, now: float) -> None:
        """It would contradict the banner once the bed is back, and is stale under another bed's after a while."""
        name, at = self._removed
        is_over = any(bed == name for _, bed in self.ward.beds) or (self.ward.beds and now - at > _MESSAGE_S)
        if is_over and self.message.text == _removal_text(name):
            self.message.say("")

    def _on_open_bed(self, action: Callable[[HeardBed], None]) -> Callable[[], None]:
        return lambda: action(self.bed_view.bed) if self.bed_view.bed else None

    def _turn_to(self, page: QWidget, bed: HeardBed | None = None) -> None:
        if bed is not self.bed_view.bed:
            self.bed_view.open(bed)
        self.pages.setCurrentWidget(page)

    def _update_alarms(self, now: float) -> None:
        self._judged_at = now
        banner_texts = [(place, bed_banner(bed, now)) for place, bed in self.ward.beds.items()]
        self.banner_texts = dict(
            sorted(banner_texts, key=lambda entry: (entry[1].rank, natural_order(entry[0][1]), entry[0]))
        )
        self.sounds.follow(loudest(banner_text.sound for banner_text in self.banner_texts.values()), now)
        self._awake.follow(bool(self.ward.beds))
        if any(daemon == self._client.own_daemon for daemon, _ in self.ward.beds):
            self.labels.follow(now)
        self._navigate(now)
        self._show_banners(now)
        self._show_header(now)
        self._withdraw_removal(now)
        self.message.expire(now)
        self.assumptions.show_for(self.bed_view.bed.status if self.bed_view.bed else None)
        if self.pages.currentWidget() is self.ward_view:
            self.ward_view.show_banners(self.banner_texts, self.labels.by_stay, now)
        elif self.pages.currentWidget() is self.start_page:
            heard = (bed.status for bed in self.ward.beds.values() if not bed.is_silent(now))
            self.start_page.show_streams(self._client.finder.streams(), {s.source.uid for s in heard if s.source})

    def _navigate(self, now: float) -> None:
        """Until the user picks a page, one bed is shown as a bed and several as the ward."""
        beds, open_bed = self.ward.beds, self.bed_view.bed
        if arrived := self.adder.arrival(now):
            self._page_was_chosen = len(self.ward.streams) <= 1
            self._turn_to(self.bed_view, arrived)
        elif not beds:
            self._page_was_chosen = False
            self._turn_to(self.ward_view if self.adder.starting else self.start_page)
        elif not self._page_was_chosen or (open_bed and open_bed is not beds.get(open_bed.place)):
            only = next(iter(beds.values())) if len(beds) == 1 else None
            self._turn_to(self.bed_view if only else self.ward_view, only)

    def _show_banners(self, now: float) -> None:
        bed, starting = self.bed_in_banner, ", ".join(self.adder.starting)
        banner_text = self.banner_texts[bed.place] if bed else None
        left_out = {each.place: bed_banner(each, now) for each in self.ward.left_out(now)}
        if not (self.bed_view.bed or (banner_text and (banner_text.tone in ALARM_FILLS or banner_text.unseen))):
            if starting:
                banner_text = BannerText(starting, "starting", "STARTING", "Not being watched yet.")
            elif banner_text:
                banner_text = quiet_ward_banner(list(self.banner_texts.values()), list(left_out.values()))
        self.banner.setVisible(banner_text is not None)
        self.setWindowTitle(f"{banner_text.headline} · {banner_text.bed} · ictalwatch" if banner_text else "ictalwatch")
        if banner_text:
            self.banner.show_text(banner_text, now)
        out_of_sight = left_out if self.pages.currentWidget() is self.ward_view else self.banner_texts | left_out
        others = {
            place: other
            for place, other in sorted(out_of_sight.items(), key=lambda entry: entry[1].rank)
            if other is not banner_text and (other.waiting or other.tone in ("high", "medium"))
        }
        if others:
            self.elsewhere.say(*word_from_elsewhere(list(others.values())), partial(self.open_bed, next(iter(others))))
        else:
            self.elsewhere.say("")

    def _show_header(self, now: float) -> None:
        top_bar, bed, page = self.top_bar, self.bed_view.bed, self.pages.currentWidget()
        for part in (
            *(top_bar.buttons[text] for text in (*_BED_BUTTONS, _LABEL)),
            self.bed_view.reader.layouts,
            *self._bed_entries,
        ):
            if part is not None:
                part.setVisible(bed is not None)
        top_bar.buttons["Ward"].setVisible(bool(self.ward.beds) and page is not self.ward_view)
        top_bar.buttons["Add a bed"].setVisible(page is not self.start_page)
        status = bed.status if bed else None
        is_misread = status and any(alarm.alert.cause in ("unit", "unusable") for alarm in status.alarms)
        top_bar.buttons[_READING].setVisible(bool(is_misread))
        silent = (each.status.daemon for each in self.ward.beds.values() if each.is_silent(now))
        if self._client.own_daemon in self._client.daemons():
            self.adder.interrupted = []
        top_bar.buttons[_RESTART].setVisible(self._client.own_daemon in silent or bool(self.adder.interrupted))
        top_bar.buttons[_RESTART].setEnabled(not self.adder.is_restarting)
        label = self.labels.of(status) if status else ""
        if self.bed_view.stay:
            self.bed_view.stay.label = label
        top_bar.buttons[_LABEL].setText((label[:20] + "…" * (len(label) > 20)).replace("&", "&&") or _LABEL)
        for entry, is_shown in (
            (self.learn_entry, status and self.stay.can_learn(status)),
            (self.unlearn_entry, status and status.adapted),
        ):
            if entry is not None:
                entry.setVisible(bool(is_shown))
        if bed and bed.status.unsure_since:
            words = f"{same_patient_question(bed.status.unsure_since)} Click to answer."
            self.question.say(words, "low", partial(self.stay.ask_same_patient, bed))
        elif self.adder.interrupted and not self.adder.starting:
            words = f"No longer watched, since detection stopped: {listing(self.adder.interrupted)}. Click to start it."
            self.question.say(words, "medium", self.adder.restart)
        else:
            self.question.say("")
        top_bar.show_facts(bed.status if bed else None, self.banner_texts.values(), self.sounds.speaker.problem)


def _removal_text(bed: str) -> str:
    return f"{bed} is no longer being watched."
