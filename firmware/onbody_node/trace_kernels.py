"""The trace's one per-sample loop. Like the core's kernels, it is also compiled as viper."""

from onbody_core.compat import ptr16


def copy_round(values: ptr16, count: int, ring: ptr16, at: int, size: int) -> int:
    """Copy `count` values to `ring[at]` on, going round at `size`; return the new `at`."""
    for i in range(count):
        ring[at] = values[i]
        at += 1
        if at == size:
            at = 0
    return at
