"""Compiles a node's modules as they are written, each to one .mpy with its names and lines."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from onbody.nodes.install.boards import BoardFile
from onbody.nodes.install.modules import modules_for
from onbody_core.model import Model

# In the order of the architecture field of `sys.implementation._mpy`.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


@dataclass(frozen=True)
class Target:
    """Says what a runtime can load."""

    viper: bool = False
    mpy: int = 0  # Its `sys.implementation._mpy`, or 0 if it must have source.
    radio: bool = False  # Whether it has Bluetooth and AES, and they are wanted.
    circuitpython: bool = False  # Its bytecode is MicroPython's, under another first letter.


def as_viper(source: str) -> str:
    """Mark every function of a kernels module as viper.

    Each decorator takes the place of a blank line, so line numbers stay true.
    """
    source = source.replace('BACKEND = "portable"', 'BACKEND = "viper"')
    source = source.replace(") -> None:", "):")  # Viper has no name for that type.
    return re.sub(r"\n\n(?=def )", "\n@micropython.viper\n", source)


def library(
    board: BoardFile,
    target: Target,
    kind: str = "",
    models: Sequence[Model] | None = None,
    clock_chip: bool = False,
) -> dict[str, bytes]:
    """Return each file's content by its path under the node's lib folder.

    `kind` is a role's. Given `models`, the core has only the stages that they use.
    """
    paths = {"onbody_board.py": board.path}
    for module, path in modules_for(board, kind, target.radio, models, clock_chip).items():
        end = "/__init__.py" if path.stem == "__init__" else ".py"
        paths[module.replace(".", "/") + end] = path
    files = {}
    for name, path in paths.items():
        source = path.read_text("utf-8")
        if target.viper and name.endswith("kernels.py"):
            source = as_viper(source)
        compiled = compile_module(name, source, target) if target.mpy else None
        files[name[:-3] + ".mpy" if compiled else name] = compiled or source.encode()
    return files


@cache
def compile_module(name: str, source: str, target: Target) -> bytes | None:
    """Return a .mpy file, or None if mpy-cross cannot make one that this runtime would load."""
    native = "\n@micropython." in source
    # A board holds a module's dotted name anyway, and its path would be one more string.
    shown = name if name.endswith("__init__.py") else name.removesuffix(".py").replace("/", ".")
    arguments = ["-s", name if target.circuitpython else shown]
    if native:
        index = target.mpy >> 10 & 15
        if index >= len(_ARCHITECTURES) or not _ARCHITECTURES[index]:
            return None
        arguments.append(f"-march={_ARCHITECTURES[index]}")
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.py"), Path(folder, "out.mpy")
        given.write_text(source, "utf-8")
        try:
            import mpy_cross

            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            mpy_cross.run(*arguments, "-o", str(made), str(given), **quiet).wait()
            compiled = made.read_bytes()
        except (ImportError, OSError, SystemExit):
            return None
    # Bytecode needs the same version. Machine code needs the same sub-version too.
    if compiled[1] != target.mpy & 255 or (native and compiled[2] & 3 != target.mpy >> 8 & 3):
        return None
    return b"C" + compiled[1:] if target.circuitpython else compiled


def write_library(folder: Path, board: BoardFile, target: Target, kind: str = "") -> None:
    """Write the library for that role, with the whole core, to a folder of this computer."""
    for name, data in library(board, target, kind).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
