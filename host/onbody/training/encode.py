"""Writing a model file. docs/formats.md gives its layout."""

import json
import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from onbody_core.kernels import SCORE_ONE
from onbody_core.model_reader import MAGIC, VERSION

Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Search:
    """How strides are found. Thresholds are correlations."""

    across_quarters: int
    still_mg: int
    start: float
    follow: float  # 0 for the published method, which looks for every stride afresh.
    pull: int = 0  # Toward the last stride's length.
    long_pull: int = 0  # Toward long copies, which match by chance less often than short ones.


@dataclass(frozen=True)
class Layer:
    weights: Ints  # Units by inputs, within +-127.
    biases: Ints
    shift: int


@dataclass(frozen=True)
class Network:
    swing: Ints
    layers: list[Layer]
    switch_cost: int
    cost_cap: int


def _offset_bytes(values: Ints) -> bytes:
    return (values + 128).astype(np.uint8).tobytes()


def encode_model(
    info: dict[str, object], search: Search, bank: list[tuple[int, Ints]], network: Network | None
) -> bytes:
    scores = [round(r * r * SCORE_ONE) for r in (search.start, search.follow)]
    floor = round((search.still_mg / 4) ** 2)
    sections = {
        b"INFO": json.dumps(info, ensure_ascii=False, separators=(",", ":")).encode(),
        b"FIND": struct.pack(
            "<6H", search.across_quarters, floor, *scores, search.pull, search.long_pull
        ),
        b"BANK": b"".join(bytes([len(copy), label]) + _offset_bytes(copy) for label, copy in bank),
    }
    if network:
        parts = [struct.pack("<HH", network.switch_cost, network.cost_cap)]
        parts.append(_offset_bytes(network.swing))
        for layer in network.layers:
            parts.append(bytes([len(layer.biases), layer.shift]))
            parts += [layer.biases.astype("<i4").tobytes(), _offset_bytes(layer.weights)]
        sections[b"NAME"] = b"".join(parts)
    body = MAGIC + struct.pack("<H", VERSION)
    body += b"".join(tag + struct.pack("<I", len(data)) + data for tag, data in sections.items())
    return body + struct.pack("<I", zlib.crc32(body))
