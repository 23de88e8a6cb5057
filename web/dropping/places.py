"""Where things lie in an upload's folder."""

from pathlib import Path

ORDER = "order.json"
REPORT = "report.html"


def uploads_in(folder: Path) -> Path:
    """The dropped files, side by side under their own names, so that each finds its companions."""
    return folder / "dropped"


def results_in(folder: Path, index: int) -> Path:
    """What was made of one recording."""
    return folder / "results" / str(index)
