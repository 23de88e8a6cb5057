"""Patterns and the background in a nurse's words, with the reader's term after them."""

import re
from collections.abc import Sequence

from ...errors import IctalwatchError
from .messages import BackgroundNow, PatternNow, Status

_KINDS = {"PD": "Repeating discharges", "RDA": "Rhythmic slow waves", "SW": "Repeating spikes and waves"}
_PLACES = {"left": " on the left", "right": " on the right", "both": " on both sides"}
_PREVALENCES = ((0.9, "continuous"), (0.5, "abundant"), (0.1, "frequent"), (0.01, "occasional"), (0.0, "rare"))
_CONTINUITIES = {
    "continuous": "Unbroken activity",
    "nearly continuous": "Activity with a few flat stretches",
    "discontinuous": "Activity with flat stretches",
    "burst-suppression": "Bursts between flat stretches",
    "suppressed": "Almost no brain activity",
}
SUPPRESSED_TERMS = ("discontinuous", "burst-suppression", "suppressed")
"""The backgrounds that a banner tells of."""


def prevalence_word(share: float) -> str:
    """The ACNS term for a share of the time."""
    return next((word for least, word in _PREVALENCES if share >= least), "rare")


def pattern_text(term: str, side: str | None, frequency_hz: float) -> str:
    """`Repeating discharges on the left, 1.5 a second (LPD)`."""
    what = next((words for kind, words in _KINDS.items() if term.endswith(kind)), "A repeating pattern")
    where = " on each side, out of step" if term.startswith("BI") else _PLACES.get(side or "", "")
    return f"{what}{where}, {round(frequency_hz, 1):g} a second ({term})"


def present_pattern_text(pattern: PatternNow) -> str:
    text = pattern_text(pattern.term, pattern.side, pattern.frequency_hz)
    if pattern.absent_s >= 60:
        return f"{text}, last seen {pattern.absent_s // 60:.0f} min ago"
    return f"{text}, {pattern.prevalence:.0%} of the time" if pattern.prevalence < 0.9 else text


def continuity_term(continuity: str, attenuated: bool) -> str:
    return "burst-attenuation" if attenuated and continuity == "burst-suppression" else continuity


def target_text(target: Sequence[float]) -> str:
    return f"{100 * target[0]:.0f}–{target[1]:.0%}"


def read_target(text: str) -> dict[str, float]:
    """The settings of a `target` command, from a range in percent such as `50-80`, or from `off`."""
    if text.strip().lower() == "off":
        return {}
    match = re.fullmatch(r"\s*(\d{1,3})\s*%?\s*(?:-|–|to)\s*(\d{1,3})\s*%?\s*", text)
    if not match or not int(match[1]) < int(match[2]) <= 100:
        raise IctalwatchError(f'"{text}" is no target. Give a rising range from 0 to 100, such as 50-80, or off.')
    return {"low": int(match[1]) / 100, "high": int(match[2]) / 100}


def findings_text(status: Status) -> str:
    """What a monitored bed shows besides seizures. Empty if there is nothing to tell."""
    texts = [present_pattern_text(pattern) for pattern in status.patterns]
    background = status.background
    if background and (status.suppression_target or background.continuity in SUPPRESSED_TERMS):
        texts.append(background_text(background, status.suppression_target))
    # A pattern that has stopped is the least news.
    return " · ".join(sorted(texts, key=lambda text: "last seen" in text))


def background_text(background: BackgroundNow, target: Sequence[float] | None = None) -> str:
    """`Bursts between flat stretches, 78% suppressed (burst-suppression), target 50–80%`."""
    what = _CONTINUITIES.get(background.continuity, "Activity")
    term = continuity_term(background.continuity, background.attenuated)
    aim = f", target {target_text(target)}" if target else ""
    return f"{what}, {background.suppressed_share:.0%} suppressed ({term}){aim}"
