"""What a monitor offers when it has nothing to show: the streams on the air, a recording, and the demo."""

from collections.abc import Collection, Sequence

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...channels.limits import LOWEST_RATE_HZ
from ...errors.wording import counted
from ...streamer.lsl.discovery import Stream
from ...streamer.lsl.network import is_local
from ..widgets.controls import button, card, label
from ..widgets.event_list import ROW_PX, EventList, EventRow
from ..widgets.file_dialogs import ask_for_recordings


class StartPage(QWidget):
    stream_chosen = pyqtSignal(object)
    recording_chosen = pyqtSignal(object)
    demo_chosen = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._streams: dict[str, Stream] = {}
        where = "on this computer" if is_local() else "on the network"
        self.list = EventList(f"Looking for EEG streams {where}…")
        self.list.chosen.connect(self._choose)
        self.list.setCursor(Qt.CursorShape.PointingHandCursor)
        self.list.setFixedHeight(3 * ROW_PX)
        hint = "Click a stream to watch it. If yours is missing, switch on LSL in the amplifier's own program."
        hint += "\nIf that runs on another computer, start with --network lan." if is_local() else ""
        self.recording_button = button("Replay a recording…", self._pick_recording)
        self.demo_button = button("Run the demo", self.demo_chosen.emit)
        offers = QHBoxLayout()
        for heading, text, action in (
            ("Recording", "Plays an EDF, BDF, XDF or CSV file as if it were live.", self.recording_button),
            ("Demo", "A synthetic patient who blinks, chews and has a seizure.", self.demo_button),
        ):
            action.setFixedHeight(38)
            words = label(text, wrap=True)
            words.setContentsMargins(0, 2, 0, 8)
            offers.addWidget(card(words, action, heading=heading, margin_px=16))
        middle = QWidget()
        middle.setFixedWidth(780)
        column = QVBoxLayout(middle)
        column.setSpacing(12)
        column.addWidget(label("What should be watched?", "title"))
        column.addWidget(card(self.list, label(hint, "muted", wrap=True), heading="Live EEG", margin_px=16))
        column.addLayout(offers)
        column.addWidget(label("Research software, not a medical device.", "muted"))
        QVBoxLayout(self).addWidget(middle, alignment=Qt.AlignmentFlag.AlignCenter)

    def show_streams(self, streams: Sequence[Stream], watched_uids: Collection[str]) -> None:
        usable = [stream for stream in streams if stream.numeric and stream.rate_hz >= LOWEST_RATE_HZ]
        self._streams = {stream.uid: stream for stream in sorted(usable, key=lambda each: (each.name, each.uid))}
        rows = []
        for uid, stream in self._streams.items():
            facts = (
                f"{counted(stream.channel_count, 'channel')} at {stream.rate_hz:g} Hz",
                stream.type,
                stream.host,
                stream.source_id,
            )
            action = "watched: open" if uid in watched_uids else "watch"
            rows.append(EventRow(uid, f"{action} →", stream.name, " · ".join(filter(None, facts)), "source"))
        self.list.set_rows(rows)
        self.list.setFixedHeight(ROW_PX * min(max(len(rows), 3), 6))

    def _choose(self, uid: str) -> None:
        self.list.select(None)
        self.stream_chosen.emit(self._streams[uid])

    def _pick_recording(self) -> None:
        ask_for_recordings(self, lambda paths: self.recording_chosen.emit(paths[0]), several=False)
