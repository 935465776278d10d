"""What the firmware needs from a sensor."""

from onbody_core.compat import zeros


class SamplesLost(Exception):
    """Its arguments are a reason from `onbody_core.events` and, if known, how many."""


class Sensor:
    name = ""
    rate_mhz = 0  # Nominal.
    period_ms = 800  # How long it may be left between reads.

    def __init__(self, capacity: int) -> None:
        self.samples = zeros("h", 3 * capacity)
        self.left = 0  # Samples that the last read saw and did not take.

    def start(self) -> None:
        """Set the sensor up from any state, and empty it."""
        raise NotImplementedError

    def read(self) -> int:
        """Move waiting samples to `samples`, as milli-g, and return how many.

        Raises SamplesLost, OSError on a bus fault, and EOFError if there will be no more.
        """
        raise NotImplementedError
