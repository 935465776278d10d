"""Finding and opening serial ports, and saying exactly why one will not open."""

import errno
import glob
import os
import string
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import serial
from serial.urlhandler import protocol_socket

from onbody.errors import OnbodyError, option
from onbody.nodes.transport.listing import comports
from onbody.nodes.transport.registry import virtual_ports
from onbody_core.protocol import NAME_PREFIX

# Raspberry Pi, MicroPython, Arduino, Adafruit, Seeed, Espressif, and three makers of the
# USB-to-serial chips on ESP32 boards. Other devices are never opened unless they are named.
_VENDORS = {0x2E8A, 0xF055, 0x2341, 0x239A, 0x2886, 0x303A, 0x1A86, 0x10C4, 0x0403}
_BUSY = "the port is busy. Close the program that has it, such as Thonny or mpremote."
_NOT_LISTENING = "there is no such port. `onbody virtual` prints a new one each time it starts."
_MOUNTS = ("/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*", "/Volumes/*")


def is_wireless(port: str) -> bool:
    """Say whether a port is a node's Bluetooth name."""
    return port.startswith(NAME_PREFIX) and not os.path.exists(port)


def candidate_ports() -> list[str]:
    """Return the serial ports that may be boards, and those of running virtual boards."""
    return sorted(port.device for port in comports() if port.vid in _VENDORS) + virtual_ports()


def mounted_drives() -> list[Path]:
    """Return the places where a board's USB drive may be."""
    if os.name == "nt":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[2:]]
    return [Path(found) for pattern in _MOUNTS for found in glob.glob(pattern)]


def _bootloader_drive() -> Path | None:
    """Find a UF2 bootloader's drive. A new Pico shows that, and no serial port at all."""
    return next((at for at in mounted_drives() if os.path.isfile(at / "INFO_UF2.TXT")), None)


def reachable_ports(bluetooth: bool) -> list[str]:
    """Return the candidate ports and, with `bluetooth`, each node in range whose key is here."""
    if not bluetooth:
        return candidate_ports()
    from onbody.nodes.transport.bluetooth import scan

    return candidate_ports() + scan()


def choose_port(given: str | None) -> str:
    """Return the given port, or else that of the only board."""
    ports = choose_ports([given] if given else [])
    if len(ports) > 1:
        raise OnbodyError(
            f"Several boards are connected: {', '.join(ports)}. Pick one with {option('port')}."
        )
    return ports[0]


def choose_ports(given: Sequence[str], bluetooth: bool = False) -> list[str]:
    """Return the given ports, or else all that are reachable. Raise an error if there is none."""
    if given:
        return list(dict.fromkeys(given))
    ports = reachable_ports(bluetooth)
    if not ports and (drive := _bootloader_drive()):
        raise OnbodyError(
            f"{drive}: this board is in its bootloader, with no MicroPython running. Copy its "
            ".uf2 file from micropython.org/download or circuitpython.org/downloads to that drive."
        )
    if not ports and bluetooth:
        raise OnbodyError("No board is plugged in, and no node that was flashed here is in range.")
    if not ports:
        raise OnbodyError(
            "No board was found. Plug one in with a cable that carries data, "
            "or start one with `onbody virtual`."
        )
    return ports


def open_port(port: str, tries: int = 5) -> serial.Serial:
    """Open a port exclusively. A busy one is tried again, as a lock can outlast its holder."""
    try:
        link: serial.Serial = serial.serial_for_url(
            port, 115200, timeout=0.05, write_timeout=5, exclusive=True
        )
    except ValueError:
        raise OnbodyError(
            f"{port}: this is not a serial port. `onbody nodes` lists them."
        ) from None
    except OSError as error:
        if tries > 1 and error.errno in (errno.EBUSY, errno.EAGAIN):
            time.sleep(0.1)
            return open_port(port, tries - 1)
        raise OnbodyError(f"{port}: {_why_not(port, error)}") from None
    return link


def close_port(link: serial.Serial) -> None:
    """Close a port, lowering RTS first. Windows would drop DTR first, which resets an ESP32."""
    with suppress(OSError):  # A pseudo-terminal has no such lines, nor has a board that is gone.
        link.rts = False
        link.dtr = False
    link.close()


class Cable:
    """An open serial port or socket, which carries a `Link`'s bytes."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self) -> bytes:
        data = self._port.read(max(self._port.in_waiting, 1))
        if data and isinstance(self._port, protocol_socket.Serial):
            # A socket's `in_waiting` is at most 1, so the rest is taken by a read with no wait.
            timeout, self._port.timeout = self._port.timeout, 0
            try:
                data += self._port.read(4096)
            finally:
                self._port.timeout = timeout
        return data


def _why_not(port: str, error: OSError) -> str:
    if isinstance(error.__context__, ConnectionRefusedError):
        # A virtual board stops listening while it has a client.
        return _BUSY if port in virtual_ports() else _NOT_LISTENING
    # Windows refuses a port that is in use with "access is denied".
    held = os.name == "nt" and "PermissionError" in str(error)
    if held or error.errno in (errno.EBUSY, errno.EAGAIN):
        return _BUSY
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            "no permission to open the port. Join the group that owns it "
            "(often `sudo usermod -aG dialout $USER`), then log in again."
        )
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFound" in str(error):
        return "there is no such port. Check the cable; `onbody nodes` lists what is connected."
    return "this is not a serial port that can be opened. `onbody nodes` lists those that can."
