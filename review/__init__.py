"""Work on finished recordings: scans, band tables, reports and scoring."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .findings import Finding
    from .report.page import write_report
    from .result import Scan
    from .scanning import scan

__all__ = ["Finding", "Scan", "scan", "write_report"]

# Imported on first use, so that a command that needs no kernel does not wait for numba.
_HOMES = {"Finding": "findings", "Scan": "result", "scan": "scanning", "write_report": "report.page"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
