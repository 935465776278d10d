"""The model reader, on data that slices as a 32-bit runtime's does."""

import struct
import zlib

import pytest

from onbody_core.model import MAGIC, read_sections


class NarrowBytes(bytes):
    def __getitem__(self, key):
        if isinstance(key, slice) and (key.stop or 0) >= 2**31:
            raise OverflowError("overflow converting long int to machine word")
        return super().__getitem__(key)


def test_a_huge_section_size_under_a_valid_checksum_is_a_malformed_model():
    body = MAGIC + struct.pack("<H4sI", 1, b"INFO", 2**32 - 1)
    with pytest.raises(ValueError, match="section size"):
        read_sections(NarrowBytes(body + struct.pack("<I", zlib.crc32(body))))
