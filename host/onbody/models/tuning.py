"""Apply a user's choices of fall rule, sensitivity, adaptation and height to a model.

The choices become part of the model's bytes, so a node and the host run the same model.
"""

from dataclasses import dataclass, replace
from numbers import Real

from onbody.errors import OnbodyError, OptionError, check_choice, option
from onbody.models.encode import (
    THRESHOLDS,
    adaptation_section,
    encode_model,
    fall_section,
    with_height,
    with_threshold,
)
from onbody.models.loading import ModelFile
from onbody_core.model import (
    MAX_HEIGHT_MM,
    MIN_HEIGHT_MM,
    PUBLISHED,
    Model,
    read_model,
    read_sections,
)


@dataclass(frozen=True)
class Tuning:
    """Holds the user's choices of fall rule, sensitivity and adaptation, and the height."""

    rule: str | None = None
    sensitivity: str | None = None
    adapt: bool = False
    height_m: float | None = None

    def __post_init__(self) -> None:
        check_choice("fall_rule", self.rule, ("trained", "published", "off"))
        check_choice("sensitivity", self.sensitivity, THRESHOLDS)
        if self.sensitivity and self.rule not in (None, "trained"):
            raise OptionError(f"{option('sensitivity')} goes with the trained fall rule.")
        least, most = MIN_HEIGHT_MM / 1000, MAX_HEIGHT_MM / 1000
        height_m = self.height_m
        if height_m is not None and not (isinstance(height_m, Real) and least <= height_m <= most):
            raise OptionError(
                f"{option('height_m', height_m)}: give the wearer's height in metres, "
                f"from {least:g} to {most:g}."
            )

    def suited_to(self, model: Model) -> "Tuning":
        """Return these choices less any about falls or speed, if the model has no such task."""
        choices = self if model.speed_method else replace(self, height_m=None)
        return choices if model.fall_rule else replace(choices, rule=None, sensitivity=None)

    def apply(self, chosen: ModelFile) -> ModelFile:
        """Return the model with these choices encoded. Raise OnbodyError if they don't suit it."""
        if self == Tuning():
            return chosen
        sections = read_sections(chosen.data)
        if self.adapt:
            if b"MEAN" not in sections:
                raise OnbodyError(
                    f"{option('adapt')}: this {chosen.model.site} model has no stride templates "
                    "that can drift. Use the standard shin or thigh model, or train a two-stage "
                    "one anew."
                )
            sections |= adaptation_section(chosen.model.site)
        if self.height_m:
            if not chosen.model.speed_method:
                raise OnbodyError(
                    f"{option('height_m')} is for walking speed, which this {chosen.model.site} "
                    "model does not give. Leave it out, or use the standard waist or shin model."
                )
            sections |= with_height(sections[b"SPED"], self.height_m)
        if self.rule == "published":
            sections |= fall_section(None)
        elif self.rule == "off":
            sections.pop(b"FALL", None)
            if not sections.keys() & {b"BANK", b"STEP", b"POSE", b"REPS"}:
                raise OnbodyError(
                    f"{option('fall_rule', 'off')}: this model finds nothing but falls."
                )
        elif (self.rule or self.sensitivity) and not sensitivity_of(chosen.model):
            asked = option("sensitivity") if self.sensitivity else option("fall_rule", "trained")
            raise OnbodyError(
                f"{asked}: this {chosen.model.site} model was not trained on falls. Wear the node "
                "at the waist, chest, lower back, thigh or wrist, or train a model on falls."
            )
        elif self.sensitivity:
            sections |= with_threshold(sections[b"FALL"], self.sensitivity)
        data = encode_model(sections)
        return ModelFile(data, read_model(data))


def sensitivity_of(model: Model) -> str | None:
    """Return the name of the model's sensitivity, or None unless it has the trained fall rule."""
    if model.fall_rule in (0, PUBLISHED):
        return None
    return min(THRESHOLDS, key=lambda name: abs(THRESHOLDS[name] - model.fall_threshold))
