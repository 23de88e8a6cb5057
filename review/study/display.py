"""How traces are drawn, in a window or on a page. None of it touches detection."""

from pydantic import BaseModel, ConfigDict, Field

USUAL_GAIN_UV = 150.0
USUAL_UV_PER_MM = 7.0


class Display(BaseModel):
    model_config = ConfigDict(frozen=True)

    montage: str = "banana"
    """One of `montage.MONTAGE_TITLES`, or the name of one of `own_montages`."""
    own_montages: dict[str, tuple[str, ...]] = {}
    """The rows of each, such as `Fp1-F7`. An empty row parts two chains."""
    gain_uv: float = Field(default=USUAL_GAIN_UV, ge=1, le=1e5)
    """The voltage that the scale bar stands for, which is one row high."""
    uv_per_mm: float | None = Field(default=None, ge=0.1, le=1e4)
    """If given, it decides in place of `gain_uv`."""
    page_s: float = Field(default=10.0, ge=1, le=120)
    mm_per_s: float | None = Field(default=None, ge=1, le=1000)
    """If given, it decides in place of `page_s`."""
    highpass_hz: float = Field(default=1.0, ge=0.05, le=10)
    lowpass_hz: float | None = Field(default=70.0, ge=11, le=1000)
    notch_hz: float | None = Field(default=None, ge=40, le=70)

    def with_usual_gain(self) -> "Display":
        """A gain suits one patient. Under the next, it could draw a seizure nearly flat."""
        return self.model_copy(update={"gain_uv": USUAL_GAIN_UV, "uv_per_mm": self.uv_per_mm and USUAL_UV_PER_MM})
