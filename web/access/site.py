"""Where the server listens, and under which addresses a browser may ask for it."""

from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from ...errors import IctalwatchError
from ...streamer.protocol.links import origin_of

DEFAULT_PORT = 8765
_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")


@dataclass(frozen=True)
class Site:
    host: str = "127.0.0.1"
    port: int = DEFAULT_PORT
    url: str | None = None
    """The address that people type, if it is not loopback's."""
    certificate: Path | None = None
    private_key: Path | None = None
    proxy: str | None = None
    """The IP address of the reverse proxy that takes care of TLS. No other peer is then answered."""

    def __post_init__(self) -> None:
        if self.private_key and not self.certificate:
            raise IctalwatchError("--private-key needs --certificate.")
        if self.proxy is not None and not _is_ip_address(self.proxy):
            raise IctalwatchError(f'The proxy "{self.proxy}" is no IP address. Give one such as --proxy 127.0.0.1.')
        if self.url is not None:
            object.__setattr__(self, "url", origin_of(self.url))
        is_local = is_loopback(self.host) and is_loopback(urlsplit(self.url or "//localhost").hostname or "")
        if not is_local and not self.is_secure:
            raise IctalwatchError(
                "Beyond this computer, EEG and sign-ins must travel encrypted. Give --certificate FILE and "
                "--private-key FILE, or name the reverse proxy that holds them with --proxy ADDRESS."
            )
        if (self.proxy or not is_local) and self.url is None:
            raise IctalwatchError("Give the address that people will open: --url https://NAME, or web_url in --config.")
        if self.url is not None and self.url.startswith("https:") != self.is_secure:
            raise IctalwatchError(
                f"The address is {self.url}. It must begin with https:// if there is a --certificate or a --proxy, "
                "and with http:// if there is neither."
            )

    @property
    def is_secure(self) -> bool:
        return bool(self.certificate or self.proxy)

    @property
    def origins(self) -> tuple[str, ...]:
        """The first is the one that links are made of."""
        scheme = "https" if self.is_secure else "http"
        own = f"[{self.host}]" if ":" in self.host else self.host
        names = (own, *_LOOPBACK_NAMES) if is_loopback(self.host) and not self.proxy else ()
        local = [origin_of(f"{scheme}://{name}:{self.port}") for name in names]
        return tuple(dict.fromkeys([self.url, *local] if self.url else local))

    @property
    def cookie_name(self) -> str:
        """Browsers share cookies between the ports of a host, so each server has its own."""
        return f"{'__Host-' * self.is_secure}ictalwatch-{self.port}"


def is_loopback(host: str) -> bool:
    """No name is looked up, so only `localhost` counts among names."""
    return ip_address(host).is_loopback if _is_ip_address(host) else host == "localhost"


def _is_ip_address(text: str) -> bool:
    try:
        ip_address(text)
    except ValueError:
        return False
    return True
