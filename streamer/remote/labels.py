"""A patient's label, which goes on the air only if the daemon is configured to share it."""

from ...errors import IctalwatchError
from ..client import Client
from ..protocol.messages import Status
from ..storage.stays import write_label


def set_label(client: Client, status: Status, label: str) -> str:
    """Gives the daemon's answer."""
    if status.label is None:
        if status.daemon != client.own_daemon:
            raise IctalwatchError(
                "A label is kept off the network, so set it on the daemon's computer, with its --state-dir. "
                "To share labels with every monitor and contact, put share_label = true in its configuration."
            )
        write_label(client.state_dir, status.patient, label)
    text = "" if status.label is None else label
    return client.request(status.daemon, "label", status.bed, text=text, stay=status.patient)
