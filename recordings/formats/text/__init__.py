"""EEG in text tables, such as CSV."""

import re
from pathlib import Path

from ....files.text import open_text

LABCHART_SETTING = re.compile(
    r'"?(Interval|(?:Excel)?DateTime|TimeFormat|DateFormat|ChannelTitle|Range|UnitName|TopValue|BottomValue)="?(.*)',
    re.IGNORECASE,
)


def is_labchart(path: Path) -> bool:
    try:
        with open_text(path) as file:
            lines = file.read(4096).split("\n")
    except OSError:
        return False
    found = {setting[1].lower() for line in lines if (setting := LABCHART_SETTING.match(line))}
    return "channeltitle" in found or {"interval", "range"} <= found
