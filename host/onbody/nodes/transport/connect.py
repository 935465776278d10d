"""Reaching a node by whichever way its port names: a cable, or Bluetooth."""

from collections.abc import Iterator
from contextlib import contextmanager

from onbody.nodes.transport import keys
from onbody.nodes.transport.link import Link
from onbody.nodes.transport.ports import Cable, close_port, is_wireless, open_port


@contextmanager
def connect(port: str) -> Iterator[Link]:
    """Open a link to the node at a serial port, a `socket://` address or a Bluetooth name."""
    if not is_wireless(port):
        connection = open_port(port)
        try:
            yield Link(port, Cable(connection))
        finally:
            close_port(connection)
        return
    from onbody.nodes.transport.bluetooth import open_bluetooth
    from onbody.nodes.transport.encrypted import EncryptedLink

    name, key = keys.find(port)
    with open_bluetooth(name) as wire:
        yield EncryptedLink(name, wire, key)
