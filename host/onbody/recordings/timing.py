"""A recording's sample rate and gaps, from its rate line, its time column and its empty rows."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from onbody.errors import OnbodyError

_GAP_S = 0.5  # Times stamped on arrival come in bursts, a few tenths of a second apart.
_LATE_S = 3.0  # A packet that was overtaken by others is no later than this.


def order_of_rows(time_s: NDArray[np.float64]) -> NDArray[np.intp] | None:
    """The order that puts overtaken packets of rows back in their place, if there are any.

    A clock that was set back is another matter: sorting would shuffle two stretches together.
    """
    steps = np.diff(time_s)
    if not -_LATE_S <= steps.min() < -_GAP_S:
        return None
    order = np.argsort(time_s, kind="stable")
    seams = np.count_nonzero(np.diff(order) != 1)
    return order if seams <= 4 * np.count_nonzero(steps < 0) else None


def rate_and_gaps(
    path: Path,
    stated_hz: float | None,
    time_s: NDArray[np.float64] | None,
    whole: NDArray[np.bool_],
) -> tuple[float, tuple[tuple[int, int], ...]]:
    """`whole` marks the rows that had every value; `time_s` has the times of those."""
    skipped = np.diff(np.flatnonzero(whole)) - 1
    if time_s is None:
        if stated_hz is None:
            raise OnbodyError(
                f"{path}: the sample rate is unknown. "
                "Add a time_s column, or a first line such as '# rate_hz: 100'."
            )
        rate_hz, lost = stated_hz, skipped
    else:
        steps = np.diff(time_s)
        if steps.min() < -_GAP_S:
            at = time_s[steps.argmin()]
            raise OnbodyError(
                f"{path}: time runs backwards after {at:g} s. Sort or split the file."
            )
        # Times rounded to whole seconds step by more than _GAP_S all the time.
        forward = steps[steps > 0]
        usual = float(np.median(forward)) if len(forward) else 0.0
        broken = (steps > max(_GAP_S, 1.5 * usual)) | (skipped > 0)
        span = steps[~broken].sum()
        if span <= 0:
            raise OnbodyError(f"{path}: the time column does not advance.")
        rate_hz = float((~broken).sum() / span)
        if usual * rate_hz > 0.9 and (np.abs(steps / usual - 1) < 0.3).mean() > 0.95:
            # An even clock shows even one lost sample, unless the next steps make up for it.
            late = steps > 1.7 * usual
            if not (steps < 0.3 * usual).any():
                broken |= late
                rate_hz = float((~broken).sum() / steps[~broken].sum())
        if stated_hz is not None:
            if abs(rate_hz / stated_hz - 1) > 0.1:
                raise OnbodyError(
                    f"{path}: rate_hz says {stated_hz:g}, but the time column runs at "
                    f"{rate_hz:.4g} Hz. Remove the one that is wrong."
                )
            rate_hz = stated_hz
        rate_hz = round(rate_hz, 3)
        lost = np.where(broken, np.maximum(np.rint(steps * rate_hz) - 1, 1), 0)
    lost = np.r_[whole.argmax(), lost]
    return rate_hz, tuple((int(i), int(lost[i])) for i in np.flatnonzero(lost))
