"""Holds the firmware's per-sample loops. They keep to the rules of `onbody_core.kernels`."""

from onbody_core.compat import ptr8, ptr16


def unpack_frames(raw: ptr8, count: int, frame: int, high: int, scale: int, out: ptr16) -> int:
    """Turn `count` frames of `frame` bytes into milli-g; return how many had the right tag.
    Unless all had, `out` is left alone.

    A frame of 7 bytes starts with a tag. Then come x, y and z, whose high byte is at `high`,
    0 or 1. A count is `scale` 32768ths of a milli-g, under 1, so products stay under 2**30.
    """
    end = frame * count
    if frame & 1:
        i = 0
        while i - end:
            if (raw[i] >> 3) - 2:
                return i // 7
            i += 7
    i = (frame & 1) + high
    low = (frame & 1) + 1 - high
    j = 0
    end = 3 * count
    while j - end:
        out[j] = ((((raw[i] ^ 128) - 128 << 8) + raw[low]) * scale + 16384) >> 15
        out[j + 1] = ((((raw[i + 2] ^ 128) - 128 << 8) + raw[low + 2]) * scale + 16384) >> 15
        out[j + 2] = ((((raw[i + 4] ^ 128) - 128 << 8) + raw[low + 4]) * scale + 16384) >> 15
        i += frame
        low += frame
        j += 3
    return count


def copy_to_ring(ring: ptr16, at: int, size: int, values: ptr16, count: int) -> int:
    """Copy `count` values to `ring[at]` on, wrapping at `size`; return the new `at`.

    All three are multiples of 3.
    """
    i = 0
    while i - count:
        ring[at] = values[i]
        ring[at + 1] = values[i + 1]
        ring[at + 2] = values[i + 2]
        i += 3
        at += 3
        if not at - size:
            at = 0
    return at
