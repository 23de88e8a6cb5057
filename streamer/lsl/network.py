"""Decides where LSL looks for streams. Call `configure_lsl` before anything else touches pylsl.

liblsl answers a missing or malformed configuration by searching the whole site by multicast. So it is never left to
read one: we read the user's file, check it, and hand liblsl the result.
"""

import difflib
import ipaddress
import os
import re
import threading
from pathlib import Path
from typing import Literal

from ...errors import IctalwatchError
from ...files.text import read_text
from .liblsl import LIBRARY_ADVICE, pylsl

Network = Literal["local", "lan"]

_DEFAULTS = {
    "ports.IPv6": "disable",
    "ports.PortRange": "256",
    "log.level": "-3",
    # A round of discovery every 0.6 s, where liblsl's own takes 1.75 s. It bounds how soon a source is picked up.
    "tuning.MulticastMinRTT": "0.05",
    "tuning.UnicastMinRTT": "0.25",
    "tuning.ContinuousResolveInterval": "0.3",
    "tuning.MulticastMaxRTT": "1.5",
    "tuning.UnicastMaxRTT": "1.5",
    "tuning.TimeUpdateInterval": "30",
    # The buffers of a text stream are used in turn, and each stays as large as the longest message that it has held.
    "tuning.OutletBufferReserveSamples": "8",
    "tuning.InletBufferReserveSamples": "8",
}
_LOCAL = {"multicast.ResolveScope": "machine", "multicast.ListenAddress": "127.0.0.1", "lab.KnownPeers": "{127.0.0.1}"}
_LOOPBACK = {"multicast.Interfaces": "{127.0.0.1}"}
"""Left to go through all interfaces, liblsl finds nothing while one of them has only an IPv6 address."""
_ADDRESS_LISTS = ("lab.KnownPeers", "multicast.MachineAddresses", "multicast.AddressesOverride")
_GROUP_LISTS = (
    *(f"multicast.{scope}Addresses" for scope in ("Machine", "Link", "Site", "Organization", "Global")),
    "multicast.AddressesOverride",
    "multicast.Interfaces",
)
_WHOLE = (r"\d{1,5}", "a whole number")
_FORMS = {
    "multicast.ResolveScope": ("machine|link|site|organization|global", "machine, link, site, organization or global"),
    "multicast.ListenAddress": (r"[0-9A-Fa-f.:]+", "an IP address"),
    "lab.SessionID": (r"[^']+", "text without an apostrophe"),
    "ports.IPv6": ("disabled?|allow(ed)?|forced?", "disable, allow or force"),
    "log.level": (r"-[1-3]|\d", "a number from -3 to 9"),
    **dict.fromkeys(("ports.PortRange", "ports.BasePort", "ports.MulticastPort"), _WHOLE),
    **dict.fromkeys(_GROUP_LISTS, (r"\{[0-9A-Fa-f.:, ]*\}", "IP addresses in braces, such as {127.0.0.1}")),
    "lab.KnownPeers": (r"\{.*\}", "a list in braces, such as {127.0.0.1, eeg-pc}"),
}

_lock = threading.Lock()
_applied: dict[str, str] | None = None


def configure_lsl(network: Network | None = None) -> None:
    """Applies the configuration. The first call in a process decides, since liblsl reads it only once."""
    global _applied
    with _lock:
        if _applied is None:
            settings = lsl_settings(network)
            try:
                pylsl.set_config_content(render(settings))
            except NotImplementedError:
                raise IctalwatchError(
                    f"liblsl is too old to be told where to look for streams. {LIBRARY_ADVICE}"
                ) from None
            _applied = settings
        elif network is not None and (network == "local") != _stays_local(_applied):
            raise IctalwatchError(f'LSL is in use already, so the network cannot change to "{network}". Start again.')


def is_local() -> bool:
    """Whether discovery stays on this computer."""
    configure_lsl()
    return _stays_local(_applied or {})


def has_named_peers() -> bool:
    peers = re.findall(r"[^{},\s]+", (_applied or {}).get("lab.KnownPeers", ""))
    return not all(_is_address(peer) or _is_loopback(peer) for peer in peers)


def lsl_settings(network: Network | None) -> dict[str, str]:
    """Our defaults, under the user's own file, under `network`. Keys are `section.Name`."""
    path = _own_file()
    own = _parse(path) if path else {}
    settings = _DEFAULTS | _LOCAL | own
    if network == "local":
        return {key: value for key, value in settings.items() if key not in _ADDRESS_LISTS} | _LOCAL | _LOOPBACK
    if network == "lan":
        if settings["multicast.ResolveScope"] == "machine":
            settings["multicast.ResolveScope"] = "link"
        if _is_loopback(settings["multicast.ListenAddress"]):
            del settings["multicast.ListenAddress"]
    elif "multicast.ListenAddress" not in own and not _stays_local(settings):
        del settings["multicast.ListenAddress"]
    return _LOOPBACK | settings if _stays_local(settings) else settings


def render(settings: dict[str, str]) -> str:
    pairs = ((key.partition("."), value) for key, value in sorted(settings.items()))
    return "".join(f"[{section}]\n{name} = {value}\n" for (section, _, name), value in pairs)


def _addresses_in(key: str, value: str) -> list[str]:
    return re.findall(r"[^{},\s]+", value) if key in (*_GROUP_LISTS, "multicast.ListenAddress") else []


def _is_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def _is_loopback(address: str) -> bool:
    return address.startswith("127.") or address in ("localhost", "::1")


def _stays_local(settings: dict[str, str]) -> bool:
    addresses = [address for key in _ADDRESS_LISTS for address in re.findall(r"[^{},\s]+", settings.get(key, ""))]
    return settings.get("multicast.ResolveScope") == "machine" and all(map(_is_loopback, addresses))


def _own_file() -> Path | None:
    """The file that liblsl would take."""
    if named := os.environ.get("LSLAPICFG"):
        if not os.path.isfile(named):  # noqa: PTH113 (it never raises, where Path.is_file can)
            raise IctalwatchError(f'LSLAPICFG names "{named}", which is not a file. Correct it, or unset it.')
        return Path(named)
    places = ("lsl_api.cfg", os.path.expanduser("~/lsl_api/lsl_api.cfg"), "/etc/lsl_api/lsl_api.cfg")  # noqa: PTH111
    return next(map(Path, filter(os.path.isfile, places)), None)


def _parse(path: Path) -> dict[str, str]:
    settings: dict[str, str] = {}
    section = ""
    for number, whole_line in enumerate(read_text(path).splitlines(), start=1):
        line = re.sub(r"(^|\s)[;#].*", "", whole_line).strip()
        if heading := re.fullmatch(r"\[\s*(\w+)\s*\]", line):
            section = heading[1].lower()
        elif line:
            name, _, value = (part.strip() for part in line.partition("="))
            key = f"{section}.{name}"
            if problem := _problem(key, value, settings):
                raise IctalwatchError(f"The LSL configuration {path}, line {number}: {problem}")
            settings[key] = value
    return settings


def _problem(key: str, value: str, earlier: dict[str, str]) -> str | None:
    section, _, name = key.partition(".")
    if not (section and value and re.fullmatch(r"\w+", name)):
        return "expected a [section], or Name = value under one."
    if key in earlier:
        return f"{name} is set twice. Keep one."
    if key in _FORMS:
        pattern, wanted = _FORMS[key]
        fits = re.fullmatch(pattern, value) and all(map(_is_address, _addresses_in(key, value)))
        return None if fits else f'{name} is "{value}". Give {wanted}.'
    # liblsl passes over what it does not know, so a slip here would quietly change where it searches.
    known = {known.partition(".")[2].lower(): known for known in _FORMS}
    if near := difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.88):
        right_section, _, right_name = known[near[0]].partition(".")
        return f"there is no {name} in [{section}]. Did you mean {right_name} in [{right_section}]?"
    return None
