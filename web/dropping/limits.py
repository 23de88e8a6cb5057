"""What one upload may cost."""

from dataclasses import dataclass

from ...errors.arguments import check_number


@dataclass(frozen=True)
class ScanLimits:
    upload_mb: float = 2000.0
    time_s: float = 900.0
    memory_mb: float = 3000.0

    def __post_init__(self) -> None:
        check_number("limit on an upload", self.upload_mb, 0, 1e9, above=True)
        check_number("limit on a scan's time", self.time_s, 0, 1e9, above=True)
        check_number("limit on a scan's memory", self.memory_mb, 0, 1e9, above=True)
