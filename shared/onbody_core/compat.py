"""CPython lacks these names, which MicroPython's compiler knows."""

from array import array


def const(value: "Value") -> "Value":
    """Return `value`. MicroPython's compiler puts it in place, within its own module."""
    return value


TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import TypeAlias, TypeVar

    ptr8: TypeAlias = bytes | bytearray | memoryview
    ptr16: TypeAlias = array[int]
    ptr32: TypeAlias = array[int]
    Value = TypeVar("Value", int, str, bytes)
else:
    ptr8 = ptr16 = ptr32 = object


def zeros(typecode: str, count: int) -> "array[int]":
    """Return an array of `count` zeros, 16-bit ('h', 'H') or 32-bit ('I')."""
    return array(typecode, bytes(count * (4 if typecode == "I" else 2)))
