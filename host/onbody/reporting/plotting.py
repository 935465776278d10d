"""Set up Matplotlib in one place, for a page's charts and for pictures in their own files."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

from onbody.atomic import check_output, write_atomically
from onbody.errors import OnbodyError

_MAKER = "onbody, with Matplotlib"
_MAKER_KEYS = {".svg": "Creator", ".png": "Software"}
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#9aa3ab"  # Of the pictures that name no maker.
# Text stays text, and is never taken for a formula. Equal charts give equal bytes.
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "onbody",
    "text.parse_math": False,
}


def check_picture(path: Path) -> None:
    """Refuse a name that is not a picture's, or a file that onbody did not draw."""
    if path.suffix.lower() not in _MAKER_KEYS:
        raise OnbodyError(f"{path}: a picture's name ends in .svg or .png.")
    is_own = _is_own_svg if path.suffix.lower() == ".svg" else _is_own_png
    check_output(path, is_own, "a picture that onbody made")


def _is_own_svg(data: bytes) -> bool:
    """Look for the maker. The first release named none, so its two charts go by their words."""
    if f"<dc:title>{_MAKER}</dc:title>".encode() in data[:2048]:
        return True

    def says(*words: str) -> bool:
        return all(f">{word}</text>".encode() in data for word in words)

    templates = says("Seconds", "up") and (says("g") or says("Shape"))
    arm = says("Seconds", "From the side", "From above", "Elbow", "Wrist")
    return b"<dc:title>Matplotlib" in data[:2048] and _BLUE.encode() in data and (templates or arm)


def _is_own_png(data: bytes) -> bool:
    """Look for the maker. The first release's two charts go by their sizes and colours."""
    if f"Software\0{_MAKER}".encode() in data[:256]:
        return True
    if not (data.startswith(b"\x89PNG") and b"Software\0Matplotlib" in data[:256]):
        return False
    width, height = struct.unpack_from(">II", data, 16)
    is_arm = (width, height) == (1100, 700)
    # A template's panel is 380 by 270 pixels, and rounding may take one from the whole.
    if not (is_arm or (width + 1) % 380 < 2 and (height + 1) % 270 < 2):
        return False
    try:
        pixels = np.round(255 * imread(io.BytesIO(data))[..., :3])
    except (OSError, SyntaxError, ValueError):
        return False
    colours = (_BLUE, _ORANGE, _GREY) if is_arm else (_BLUE,)
    return all((pixels == list(bytes.fromhex(each[1:]))).all(axis=-1).any() for each in colours)


@contextmanager
def new_figure(width_in: float, height_in: float) -> Iterator[Figure]:
    """Give a figure that the user's own settings do not affect. Save it before leaving."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A browser draws the text, in its own fonts.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        yield Figure(figsize=(width_in, height_in))


@contextmanager
def picture_in(path: Path, width_in: float, height_in: float) -> Iterator[Figure]:
    """Give a figure to draw on, and then write it to a .svg or .png file."""
    picture = io.BytesIO()
    with new_figure(width_in, height_in) as figure:
        figure.set_layout_engine("constrained")
        yield figure
        suffix = path.suffix.lower()
        figure.savefig(picture, format=suffix[1:], metadata={_MAKER_KEYS[suffix]: _MAKER})
    check_picture(path)
    write_atomically(path, picture.getvalue())
