"""Loading only the kernels that a model needs. Machine code takes much of a node's heap."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from onbody_core.model import Model


def load_kernels(model: "Model") -> "Any":
    """The basic kernels' module, with those of the model's stages added to it."""
    from onbody_core import basic_kernels

    modules: list[object] = []
    if model.bank:
        from onbody_core import finding_kernels, naming_kernels

        modules += finding_kernels, naming_kernels
    if model.posture or model.fall_rule:
        from onbody_core import direction_kernels

        modules.append(direction_kernels)
    if model.fall_rule:
        from onbody_core import impact_kernels

        modules.append(impact_kernels)
    if model.movements:
        from onbody_core import repeat_kernels

        modules.append(repeat_kernels)
    if model.own or model.anchors:
        from onbody_core import wearer_kernels

        modules.append(wearer_kernels)
    for module in modules:
        for name in dir(module):
            if name.islower() and name[0] != "_":
                setattr(basic_kernels, name, getattr(module, name))
    return basic_kernels
