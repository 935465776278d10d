"""Stops a board at its raw REPL, through mpremote, to identify it and work on its files."""

import ast
import io
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from onbody.errors import OnbodyError
from onbody.nodes.install.bundle import Target
from onbody.nodes.transport.link import Link
from onbody.nodes.transport.ports import Cable, close_port, open_port

_PATIENCE_S = 4
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n"
_SURVEY = """
import sys, os, binascii
try:
    exec('@micropython.viper\\ndef _f(): pass')
    _viper = True
except Exception:
    _viper = False
def _digest(path):
    try:
        import hashlib
        sha = hashlib.sha256()
    except (ImportError, AttributeError):
        sha = None
    crc = 0
    with open(path, 'rb') as file:
        while True:
            data = file.read(512)
            if not data:
                return binascii.hexlify(sha.digest()).decode() if sha else str(crc)
            if sha:
                sha.update(data)
            crc = binascii.crc32(binascii.hexlify(data), crc)
def _walk(path):
    try:
        mode = os.stat(path)[0]
    except OSError:
        return []
    if not mode & 0x4000:
        return [(path, _digest(path))]
    return [found for name in os.listdir(path) for found in _walk(path + '/' + name)]
def _folders(path):
    parts = path.split('/')
    for end in range(1, len(parts)):
        try:
            os.mkdir('/'.join(parts[:end]))
        except OSError:
            pass
def _prune(path):
    if _is_folder(path):
        for name in os.listdir(path):
            _prune(path + '/' + name)
        if not os.listdir(path):
            os.rmdir(path)
def _is_folder(path):
    try:
        return bool(os.stat(path)[0] & 0x4000)
    except OSError:
        return False
def _move(path, new_path):
    with open(path, 'rb') as old, open(new_path, 'wb') as new:
        while new.write(old.read(512)):
            pass
    os.remove(path)
def _size(path):
    try:
        return os.stat(path)[6]
    except OSError:
        return 0
def _read(path, offset=0):
    try:
        with open(path, 'rb') as file:
            file.seek(offset)
            return file.read(2048)
    except OSError:
        return None
_me = sys.implementation
try:
    for _name in ('_bleio', 'aesio') if _me.name == 'circuitpython' else ('bluetooth', 'cryptolib'):
        __import__(_name)
    _radio = 'ONBODY_VIRTUAL_BOARD' not in globals()
except ImportError:
    _radio = False
print(repr((
    'virtual' if 'ONBODY_VIRTUAL_BOARD' in globals() else _me.name,
    getattr(_me, '_machine', None) or os.uname().machine,
    _viper,
    getattr(_me, '_mpy', 0) if _me.name == 'micropython' else 0,
    _radio,
)))
"""


@dataclass(frozen=True)
class Identity:
    """Says which runtime a board has, what that calls the board, and what it can load."""

    runtime: str
    machine: str
    target: Target


class Repl:
    """Runs code on a stopped board. Paths are relative to the top of the board's filesystem.

    Nothing is ever renamed: on FAT, a cut in a renaming leaves two names for the same clusters,
    and removing either then damages the other.
    """

    def __init__(self, port: str, transport: Any) -> None:
        self.port = port
        self._transport = transport
        runtime, machine, viper, mpy, radio = ast.literal_eval(self.execute(_SURVEY).strip())
        self.identity = Identity(runtime, machine, Target(viper, mpy, radio))

    def execute(self, code: str, patience_s: float = 30) -> str:
        """Run code on the board, and return what it printed."""
        printed, error = self._transport.exec_raw(code, timeout=patience_s)
        if error:
            raise TransportExecError(printed, error.decode(errors="replace"))
        # CircuitPython may set the terminal's title at any moment.
        return re.sub(r"\x1b\].*?\x1b\\", "", printed.decode(errors="replace"))

    def evaluate(self, expression: str, patience_s: float = 30) -> Any:
        return ast.literal_eval(self.execute(f"print(repr({expression}))", patience_s).strip())

    def digests(self, path: str) -> dict[str, str]:
        """Return each file's SHA-256 at or under `path`, or else the CRC-32 of its hex digits.

        A model ends with its own CRC-32, so that of its bytes is the same for every model.
        """
        return dict(self.evaluate(f"_walk({path!r})"))

    def read_start(self, path: str) -> bytes | None:
        """Return a file's first 2 KiB, or None if there is no such file."""
        data: bytes | None = self.evaluate(f"_read({path!r})")
        return data

    def read(self, path: str) -> bytes:
        """Return the whole of a file, or nothing if there is no such file."""
        data = b""
        while more := self.evaluate(f"_read({path!r}, {len(data)})"):
            data += more
        return data

    def write(self, path: str, data: bytes) -> None:
        self.execute(f"_folders({path!r})")
        self._transport.fs_writefile(path, data, chunk_size=1024)

    def rename(self, path: str, new_path: str) -> None:
        self.execute(f"_move({path!r}, {new_path!r})")

    def remove(self, path: str) -> None:
        self.execute(f"os.remove({path!r})")

    def remove_empty_folders(self, path: str) -> None:
        """Remove those at or under `path`. Each takes two blocks of LittleFS."""
        self.execute(f"_prune({path!r})")

    def missing_folders(self, folders: list[str]) -> list[str]:
        missing: list[str] = self.evaluate(f"[f for f in {folders!r} if not _is_folder(f)]")
        return missing

    def space(self, paths: list[str]) -> tuple[int, int, list[int]]:
        """Return the size of a block, the free bytes, and the size of each of those files."""
        block, _, _, _, free, *_ = self.evaluate("tuple(os.statvfs('.'))")
        return block, block * free, self.evaluate(f"[_size(path) for path in {paths!r}]")

    def hard_reset(self) -> None:
        """Restart a CircuitPython board as at power-on. Its port goes away for a while."""
        self._transport.exec_raw_no_follow(
            "import microcontroller, time; time.sleep(0.2); microcontroller.reset()"
        )
        self._transport.in_raw_repl = False

    def resume(self) -> Link:
        """Restart the board's program."""
        if self._transport.in_raw_repl:
            self._transport.exit_raw_repl()
            self._transport.read_until(1, b">>> ", timeout=1)
            self._transport.serial.write(b"\x04")
        self._transport.serial.timeout = 0.05
        return Link(self.port, Cable(self._transport.serial))


@contextmanager
def stopped(port: str) -> Iterator[Repl]:
    """Stop the board's program. Whatever happens, the board is left running it again."""
    transport = _open(port)
    transport.serial.write_timeout = 5
    repl = None
    try:
        _interrupt(port, transport)
        repl = Repl(port, transport)
        yield repl
    except TransportExecError as error:
        cause = error.error_output.strip().rpartition("\n")[2]
        raise OnbodyError(f"{port}: the board reported an error: {cause}.") from None
    except (TransportError, OSError) as error:
        if isinstance(error, OSError) and error.errno == 28:
            raise OnbodyError(f"{port}: the board's storage is full. Remove some files.") from None
        raise OnbodyError(
            f"{port}: the board stopped answering ({error}). Reconnect it, and run this again."
        ) from None
    finally:
        with suppress(OSError, TransportError):
            if repl:
                repl.resume()
        close_port(transport.serial)


def _open(port: str) -> Any:
    for _ in range(3):
        with suppress(TransportError, ValueError):
            return SerialTransport(port, timeout=_PATIENCE_S)
        close_port(open_port(port))  # mpremote does not say why a port will not open. This does.
    raise OnbodyError(f"{port}: the port will not open. Reconnect the board, and try again.")


def _interrupt(port: str, transport: Any) -> None:
    """Send Ctrl-C, twice if need be: a board that is starting up or saving may miss one."""
    for patience_s in (_PATIENCE_S, 2 * _PATIENCE_S):
        transport.serial.timeout = 0.1
        transport.serial.write(b"\r\x03")
        # A node saves its log now, and a second Ctrl-C would cut that short.
        said, deadline = b"", time.monotonic() + patience_s / 2
        while not re.search(rb">>> |any key", said) and time.monotonic() < deadline:
            said = said[-8:] + transport.serial.read(1)
        with suppress(TransportError), redirect_stdout(io.StringIO()):
            transport.enter_raw_repl(soft_reset=False, timeout_overall=patience_s)
            _soft_reset(transport, patience_s)
            transport.serial.timeout = 30
            return
    raise OnbodyError(
        f"{port}: no MicroPython or CircuitPython answers. Install one from "
        "micropython.org/download or circuitpython.org/downloads, or reset the board if it has one."
    )


def _soft_reset(transport: Any, patience_s: float) -> None:
    """Reset at the raw prompt. mpremote would wait for words that CircuitPython translates."""
    transport.serial.write(b"\x04")
    for words in (b"OK\r\n", _RAW_BANNER):
        if not transport.read_until(1, words, timeout_overall=patience_s).endswith(words):
            raise TransportError("the board did not reset")
