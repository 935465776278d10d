"""Implements AES-CCM (RFC 3610) with a 13-byte nonce. Both runtimes have AES, but not CCM."""

import struct

from onbody_core.compat import const
from onbody_core.protocol import TAG_SIZE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    Cbc = Callable[[bytes, bytes], bytes]  # From a key and whole blocks, with an IV of zeros.


def _counter_mode(cbc: "Cbc", key: bytes, nonce: bytes, first: int, data: bytes) -> bytes:
    """XOR `data` with the key stream, a block at a time so as to need little heap."""
    result = bytearray()
    for at in range(0, len(data), 16):
        block = data[at : at + 16]
        mask = cbc(key, b"\x01" + nonce + struct.pack(">H", first + at // 16))[: len(block)]
        mixed = int.from_bytes(block, "big") ^ int.from_bytes(mask, "big")
        result.extend(mixed.to_bytes(len(block), "big"))
    return bytes(result)


def _tag(cbc: "Cbc", key: bytes, nonce: bytes, plain: bytes) -> bytes:
    head = bytes((4 * (TAG_SIZE - 2) + 1,)) + nonce + struct.pack(">H", len(plain))
    last = cbc(key, b"".join((head, plain, bytes(-len(plain) & 15))))[-16:]
    return _counter_mode(cbc, key, nonce, 0, last[:TAG_SIZE])


def encrypt(cbc: "Cbc", key: bytes, nonce: bytes, plain: bytes) -> bytes:
    """Return the ciphertext, followed by its authentication tag."""
    tag = _tag(cbc, key, nonce, plain)
    return _counter_mode(cbc, key, nonce, 1, plain) + tag


def decrypt(cbc: "Cbc", key: bytes, nonce: bytes, message: bytes) -> "bytes | None":
    """Return the plaintext, or None if the tag is wrong."""
    if len(message) <= TAG_SIZE:
        return None
    plain = _counter_mode(cbc, key, nonce, 1, message[:-TAG_SIZE])
    differs = 0
    for own, given in zip(_tag(cbc, key, nonce, plain), message[-TAG_SIZE:]):
        differs |= own ^ given  # Every byte, so that the time taken tells nothing.
    return None if differs else plain
