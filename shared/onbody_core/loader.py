"""Loading only the kernels that a model needs. Machine code takes much of a node's heap."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.model import Model


def load_kernels(model: "Model") -> "Any":
    """The basic kernels' module, with those of the model's stages added to it."""
    from onbody_core import basic_kernels

    groups = ["finding", "naming"] if model.bank else []
    if model.posture or model.fall_rule:
        groups.append("direction")
    if model.fall_rule:
        groups.append("impact")
    if model.movements:
        groups.append("repeat")
    if model.own or model.anchors:
        groups.append("wearer")
    for group in groups:
        module = __import__("onbody_core." + group + "_kernels", None, None, ("",))
        for name in dir(module):
            if name.islower() and name[0] != "_":
                setattr(basic_kernels, name, getattr(module, name))
    return basic_kernels
