"""Tells systemd that the daemon is ready, alive, or stopping."""

import os
import socket
import sys
from contextlib import suppress


def tell_systemd(state: str) -> None:
    """Does nothing unless systemd has asked to be told."""
    if sys.platform == "linux" and (address := os.environ.get("NOTIFY_SOCKET")):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
            connection.setblocking(False)
            connection.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)
