"""What any recording must satisfy before it is worth recognising."""

import numpy as np
from numpy.typing import NDArray

from onbody.errors import OnbodyError
from onbody.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ


def check_rate(source: object, rate_hz: float) -> None:
    if not MIN_RATE_HZ * 0.95 <= rate_hz <= MAX_RATE_HZ * 1.05:
        raise OnbodyError(
            f"{source}: the sample rate is {rate_hz:g} Hz. "
            f"Record or resample at {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz."
        )


def check_gravity(source: object, acc_mg: NDArray[np.int16]) -> None:
    some = acc_mg[:: len(acc_mg) // 100_000 + 1].astype(float)
    typical_g = float(np.median(np.linalg.norm(some, axis=1))) / 1000
    if typical_g < 0.5:
        raise OnbodyError(
            f"{source}: acceleration is typically {typical_g:.2g} g, not 1 g. "
            "Export it with gravity, and check its unit."
        )
    if typical_g > 4:
        raise OnbodyError(
            f"{source}: acceleration is typically {typical_g:.0f} g or more, not 1 g. "
            "Check its unit."
        )
