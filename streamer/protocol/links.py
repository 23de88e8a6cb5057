"""Addresses of `ictalwatch serve`. They hold no secret, and nothing that tells of a patient."""

from urllib.parse import quote, urlsplit

from ...errors import IctalwatchError
from .messages import Alert

_DEFAULT_PORTS = {"http": 80, "https": 443}


def origin_of(url: str) -> str:
    """An address as a browser writes it in the header `Origin`."""
    try:
        parts = urlsplit(url.strip())
        port = parts.port
    except ValueError:
        parts, port = urlsplit(""), None
    has_more = parts.path.strip("/") or parts.query or parts.fragment or parts.username
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or has_more:
        raise IctalwatchError(f'"{url}" will not do as the address. Give one without a path: https://eeg.example.org')
    name = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    return f"{parts.scheme}://{name}" + ("" if port in (None, _DEFAULT_PORTS[parts.scheme]) else f":{port}")


def alert_path(alert: Alert) -> str:
    """The page of an alert, or the ward's if it concerns no stay."""
    return stay_path(alert.stay, alert.id) if alert.stay else "/ward"


def stay_path(stay: str, event: str = "") -> str:
    """The page of a stay, or of one of its events."""
    return f"/stay/{quote(stay, safe='')}" + (f"/alarm/{quote(event, safe='')}" if event else "")
