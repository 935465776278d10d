"""Draw a day as a strip. It is kept as a letter a slot, so that a large study fits memory."""

import re

SLOTS = 288  # Of five minutes.
# Each class's letter, words and colour, by its label. Every gait is `moving`.
_CLASSES = {
    "in_bed": ("b", "In bed", "#56508f"),
    "sedentary": ("s", "Sedentary", "#f8dda0"),
    "standing": ("u", "Standing", "#9fd0ee"),
    "moving": ("m", "Moving", "#0072b2"),
    "cycle": ("c", "Cycling", "#3f9a5b"),
    "unknown": ("?", "Worn, posture unknown", "#d9d2c3"),
    "nonwear": ("n", "Non-wear", "#9aa3ab"),
}
LETTERS = {label: each[0] for label, each in _CLASSES.items()} | {"missing": " "}
LEGEND = [each[1:] for each in _CLASSES.values()]


def bands(strip: str) -> list[tuple[str, str]]:
    """Return each colour of a strip, with its SVG path in a box SLOTS wide and 1 high."""
    return [
        (colour, "".join(f"M{run.start()} 0H{run.end()}v1H{run.start()}z" for run in runs))
        for letter, _, colour in _CLASSES.values()
        if (runs := list(re.finditer(f"[{letter}]+", strip)))
    ]
