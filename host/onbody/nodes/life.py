"""Say how long a node's battery should last. `make bench-battery` checks the estimates."""

from onbody.nodes.transport.link import Status
from onbody.sites import ARM_SITES, SHOES

_AA = "three AA cells"
# By set-up: the days, and the cell. An RP2 that is `awake` has Bluetooth, shoes or an arm's radio.
LIFE = {
    "pico": (43, _AA),
    "pico2": (23, _AA),
    "awake": (2.8, _AA),
    "nano_rp2040_connect": (1.1, "2,500 mAh"),
    "m5stickc_plus2": (0.14, "its own cell"),
    "xiao_nrf52840_sense": (11, "a 500 mAh LiPo"),
    "feather_sense": (8, "a 500 mAh LiPo"),
}
_SLEEPS_FROM = [1, 26]


def _in_words(days: float) -> str:
    return f"{days:.0f} days" if days >= 2 else f"{24 * days:.0f} hours"


def expected_life(status: Status) -> str | None:
    """Return a sentence on a running node's battery life, or None for a board with no estimate."""
    board, radio = status["board"], "radio_fault" in status
    if board.startswith("pico") and (radio or status["site"] in (SHOES, *ARM_SITES)):
        board = "awake"
    if board == "pico_w":  # Its status does not say which processor it has.
        days = f"{LIFE['pico'][0]} days on {_AA}, or {LIFE['pico2'][0]} on a Pico 2 W"
    elif board in LIFE:
        days = f"{_in_words(LIFE[board][0])} on {LIFE[board][1]}"
    else:
        return None
    text = f"Its battery should last about {days}. That is an estimate, not a measurement."
    if board == "awake" and radio:
        text += " With Bluetooth off it would sleep, and last for weeks."
    if board in ("pico_w", "pico2") and status.get("runtime", _SLEEPS_FROM) < _SLEEPS_FROM:
        text += (
            " It needs MicroPython 1.26 or later: this one wakes a Pico W every 64 ms, and never "
            "idles a Pico 2, which may cost days."
        )
    return text
