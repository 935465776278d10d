"""For a node that samples, and looks for nothing."""

from onbody_core.model import Model


def no_model() -> Model:
    model = Model()
    model.bank, model.movements, model.labels = b"", [], []
    model.posture = model.fall_rule = model.checksum = 0
    return model
