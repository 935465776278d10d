"""Chooses the firmware's modules that a node needs for its role, models, runtime and radio.

A module that another imports at its top is found from the source. One that is imported inside a
function, so that only some nodes load it, is listed here.
"""

import ast
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

import onbody_core
from onbody.nodes.install.boards import FIRMWARE, BoardFile
from onbody_core.model import PHYSICAL, PUBLISHED, Model

_PACKAGES = (Path(onbody_core.__file__).parent, FIRMWARE / "onbody_node")
# In the names below, RUNTIME stands for the board's runtime.
_EVERY_NODE = (
    "app battery builder requests fat_pages stream "
    "sensors.detect sensors.gyroscope sensors.lis3dh sensors.lsm6 sensors.mpu"
)
_WORN = "models site_check site_classifier"
_BLUETOOTH = "ble.server ble.ccm ble.radio_RUNTIME"
_ROLES = {
    "": _WORN,
    "auto": _WORN,
    "features": f"{_WORN} activity_log",
    "shoes": "shoes.node shoes.log",
    "arm": "models arm.anchor arm.target arm.radio_RUNTIME",
}
_FALL_RULES = {PHYSICAL: "falls_physical", PUBLISHED: "falls_published"}
_SHOE_RIGS = {"micropython": "shoes.pico", "virtual": "shoes.virtual"}


@cache
def all_modules() -> dict[str, Path]:
    """Return the file of each module of the core and the firmware, by its dotted name."""
    modules = {}
    for package in _PACKAGES:
        for path in sorted(package.rglob("*.py")):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            modules[name.removesuffix(".__init__")] = path
    return modules


def modules_for(
    board: BoardFile,
    kind: str,
    radio: bool,
    models: Sequence[Model] | None,
    clock_chip: bool = False,
) -> dict[str, Path]:
    """Return the modules to install. With `models` None, they include the whole core."""
    firmware = [_EVERY_NODE, _ROLES[kind]]
    if kind == "shoes":
        firmware.append(_SHOE_RIGS.get(board.runtime, ""))
    if radio and kind != "arm":
        firmware.append(_BLUETOOTH)
    if models is None or any(model.anchors for model in models):
        firmware.append("adaptation")
    if models is None or any(model.fall_rule for model in models):
        firmware.append("fall_watch")
    if models is None or clock_chip:
        firmware.append("clock_chip")
    names = " ".join(firmware).replace("RUNTIME", board.runtime).split()
    wanted = {f"onbody_node.{name}" for name in names}
    wanted.update(_imported_by(ast.walk(ast.parse(board.path.read_text("utf-8")))))
    if "site_check" in names:
        wanted.update(("onbody_core.minutes", "onbody_core.minutes_kernels"))
    if "models" in names:
        wanted.add("onbody_core.model")
    if models is None:
        wanted.update(name for name in all_modules() if name.startswith("onbody_core."))
    for model in models or ():
        wanted.update(f"onbody_core.{name}" for name in _stages_of(model))
    waiting = list(wanted)
    while waiting:
        found = _needed_by(waiting.pop()) - wanted
        wanted |= found
        waiting += found
    return {name: path for name, path in all_modules().items() if name in wanted}


def _stages_of(model: Model) -> Iterator[str]:
    """Yield the modules that `onbody_core.pipeline` and its stages import for that model."""
    if model.detector_layers:
        yield from ("detector", "detector_kernels")
    if model.bank:
        yield from ("gait", "gait_kernels")
    if model.counts_steps:
        yield from ("steps", "steps_kernels")
    if model.speed_method:
        yield from ("speed", "speed_kernels")
    if model.own or model.anchors:
        yield from ("personal", "personal_kernels")
    if model.posture or model.fall_rule:
        yield from ("orientation", "orientation_kernels")
    if model.posture:
        yield "transfers"
    if model.detector_layers and (model.posture or model.fall_rule):
        yield "upright"
    if model.detector_layers and model.posture:
        yield from ("held_moves", "thigh_postures") if model.posture == 1 else ("held_moves",)
    if model.fall_rule:
        yield from ("falls", "falls_kernels", _FALL_RULES.get(model.fall_rule, "falls_spans"))
    if model.movements:
        yield from ("repetitions", "repetitions_kernels")


@cache
def _needed_by(name: str) -> frozenset[str]:
    """Return a module's package, and the modules that it imports unconditionally."""
    if name not in all_modules():  # The virtual board has no radio's driver, for one.
        return frozenset()
    tree = ast.parse(all_modules()[name].read_text("utf-8"))
    return frozenset((name.rpartition(".")[0], *_imported_by(tree.body)))


def _imported_by(statements: Iterable[ast.AST]) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            yield statement.module
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)
