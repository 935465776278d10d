"""What a model will take of a Pico. The benchmark checks these sums against the emulator."""

from dataclasses import dataclass

from onbody.analysis.pipeline.numpy_repetitions import hop_windows
from onbody_core.frontend import history_for
from onbody_core.kernels import SHAPE_POINTS
from onbody_core.model import Model

PICO_HEAP_BYTES = 240_000


@dataclass(frozen=True)
class Cost:
    heap_bytes: int  # At its peak, with the rest of the firmware and Bluetooth.
    processor_percent: float  # While the wearer moves.


def cost_of(model: Model) -> Cost:
    heap, percent = 83_500, 0.35
    heap += (6 + 10 * bool(model.bank) + 2 * bool(model.fall_rule)) * history_for(model)
    if model.bank:
        heap += 22_500 + len(model.bank) + sum(len(weights) for weights, _ in model.layers)
        percent += 0.5
    if model.detector_layers:
        weights = sum(len(weights) for weights, _ in model.detector_layers)
        heap, percent = heap + 16_000 + weights, percent + 0.4 + 0.00004 * weights
    if model.detector_layers and model.posture:
        heap, percent = heap + (14_000 if model.posture == 1 else 5_000), percent + 0.1
    if model.counts_steps:
        heap, percent = heap + 8_000, percent + 0.22
    if model.speed_method:
        heap, percent = heap + 3_000, percent + 0.04
    if model.own or model.anchors:
        heap += 3_000 + 2 * len(model.own) + (2_000 if model.anchors else 0)
        percent += 0.1
    if model.posture:
        heap, percent = heap + 8_500, percent + 0.1
    if model.fall_rule:
        heap, percent = heap + 17_000, percent + 0.2
    if model.movements:
        heap += 6_000
    for (briefest, _, slowest, *_), shapes in model.movements:
        lengths = hop_windows(briefest, slowest)[0]
        count = len(shapes) // (3 * SHAPE_POINTS)
        heap += 800 + len(shapes)
        percent += 0.0004 * float(lengths.sum()) + len(lengths) * (0.018 + 0.012 * count)
    return Cost(heap, percent)
