"""Holds the loop that only a gyroscope needs. It keeps to the rules of `onbody_core.kernels`."""

from onbody_core.compat import ptr8, ptr16


def unpack_six(raw: ptr8, count: int, layout: ptr16, out: ptr16) -> int:
    """Turn `count` frames into milli-g and tenths of a degree a second; return how many were sound.

    `layout` is the size of a frame, where its acceleration and its rate start, where a value's
    high byte is, and the two scales in 32768ths. Odd starts mean that a tag comes before each, and
    that the two may come in either order.
    """
    high = layout[3]
    low = 1 - high
    j = 0
    for n in range(count):
        frame = n * layout[0]
        swap = 0
        if layout[1] & 1:
            tags = (raw[frame] ^ raw[frame + 7]) >> 1
            kind = raw[frame] >> 3
            if tags != 12 or kind < 1 or kind > 2:  # One of each kind, from the same time slot.
                return n
            swap = 2 - kind
        for part in range(2):
            i = frame + layout[1 + (part ^ swap)]
            scale = layout[4 + part]
            end = j + 3
            while j < end:
                value = (raw[i + high] << 8 | raw[i + low]) ^ 32768
                out[j] = ((value - 32768) * scale + 16384) >> 15
                i += 2
                j += 1
    return count
