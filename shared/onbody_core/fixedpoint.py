"""These functions do fixed-point arithmetic within MicroPython's small integers."""


def isqrt(n: int) -> int:
    """Return the integer square root of n, for 0 <= n < 2**30."""
    root = 0
    bit = 16384 if n >> 16 else 128
    while bit:
        trial = root + bit
        if trial * trial <= n:
            root = trial
        bit >>= 1
    return root


def unit_vector(x: int, y: int, z: int) -> "tuple[int, int, int]":
    """Return the vector scaled to a length of 1024, or the x axis for the zero vector."""
    if not (x or y or z):
        return 1024, 0, 0
    while (largest := max(abs(x), abs(y), abs(z))) < 4096:
        x, y, z = 2 * x, 2 * y, 2 * z
    divisor = (largest >> 14) + 1
    x, y, z = x // divisor, y // divisor, z // divisor
    norm = isqrt(x * x + y * y + z * z)
    return (x << 10) // norm, (y << 10) // norm, (z << 10) // norm


def log2_64ths(n: int) -> int:
    """Return 64 times the base 2 logarithm of n >= 1, on a straight line between powers of 2."""
    power = 8 if n >> 8 else 4 if n >> 4 else 0
    while n >> power > 1:
        power += 1
    return 64 * power + (n << 6 >> power) - 64
