"""The drivers' one per-sample loop. Like the core's kernels, it is also compiled as viper."""

from onbody_core.compat import ptr8, ptr16


def unpack(raw: ptr8, count: int, frame: int, high: int, scale: int, out: ptr16) -> int:
    """Turn `count` frames of `frame` bytes into milli-g; return how many had the right tag.

    A frame of 7 bytes starts with a tag. Then come x, y and z, whose high byte is at `high`,
    0 or 1. A count is `scale` 32768ths of a milli-g, under 1, so products stay under 2**30.
    """
    i = frame & 1
    j = 0
    end = 3 * count
    while j < end:
        if frame == 7 and raw[i - 1] >> 3 != 2:
            return j // 3
        for _ in range(3):
            value = ((raw[i + high] ^ 128) << 8) + raw[i + 1 - high] - 32768
            out[j] = (value * scale + 16384) >> 15
            i += 2
            j += 1
        i += frame - 6
    return count
