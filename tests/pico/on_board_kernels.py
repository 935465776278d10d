"""Runs on the board and on the host: a checksum of each kernel's results on extreme inputs."""

import binascii
from array import array

from onbody_core import detector_kernels as detect
from onbody_core import kernels as k
from onbody_core import repetitions_kernels as repeat
from onbody_core.compat import zeros
from onbody_core.gait_kernels import SUM_MASK
from onbody_core.model import read_model
from onbody_core.speed import SINES
from onbody_node.kernels import copy_to_ring, unpack_frames


def checksums(model_path, rounds):
    with open(model_path, "rb") as file:
        model = read_model(file.read())
    state, sums = [1], {}

    def pick(*options):
        state[0] = state[0] * 75 % 65537
        return options[state[0] % len(options)]

    def square_wave(typecode, count, *levels):
        values, holds = zeros(typecode, count), pick(1, 3, 6, 21, 48, 200)
        held = [levels[0]] * 3
        for i in range(count):
            if i % holds == 0:
                held = [pick(*levels) for _ in range(3)]
            values[i] = held[i % 3]
        return values

    def note(name, result, *buffers):
        total = binascii.crc32(repr(result).encode(), sums.get(name, 0))
        for buffer in buffers:
            total = binascii.crc32(buffer, total)
        sums[name] = total

    for _ in range(rounds):
        raw, out = bytes(pick(0, 0x10, 0x7F, 0x80, 0xFF) for _ in range(56)), zeros("h", 21)
        for frame in (6, 7, 8):
            count = unpack_frames(raw, 7, frame, pick(0, 1), pick(15991, 24576), out)
            note("unpack_frames", count, out)

        acc, memory = zeros("H", 300), array("I", [pick(19_000, 56_350, 440_000)] + [0] * 6)
        samples = square_wave("h", 180, -32768, 32767, -1, 700)
        k.peak_magnitudes(samples, 0, 60, acc, 0, memory)
        note("peak_magnitudes", None, acc, memory)
        note("argmax", k.argmax(acc, 1, 70))
        k.sum_samples(samples, 0, 60, totals := array("I", [0] * 7 + [0x1FFFF, 0]))
        note("sum_samples", None, totals)
        note("copy_to_ring", copy_to_ring(out, 6, 21, samples, 99), out)
        note("resample", k.resample(samples, 0, 60, acc, 0, memory), acc, memory)

        acc, signal, totals = square_wave("H", 540, 1, 4095, 2300), zeros("H", 180), zeros("I", 362)
        memory = array("I", [sum(acc[3 * i + axis] for i in range(64)) for axis in range(3)])
        memory.extend(array("I", [2047, 0, pick(0, 1, 4)]))
        totals[94] = totals[95] = SUM_MASK - 5
        k.search_signal(acc, 64, 180, signal, totals, memory)
        k.lengths(acc, 3, 43, out := zeros("H", 86))
        note("lengths", None, out)
        note("first_peak", k.first_peak(out, 1, 80, pick(0, 1400, 20000, 65535)))
        k.sum_impact(out, pick(31, 43), square_wave("H", 50, 0, 56756), 5, seven := zeros("I", 7))
        note("sum_impact", None, seven)
        k.log_values(out := square_wave("H", 9, 1, 24, 4100, 65535), b"\0\3\10", 3)
        note("log_values", None, out)
        note("first_moving", k.first_moving(totals, 80, 160, 8, pick(0, 30, 1 << 20)))
        note("search_signal", None, signal, totals, memory)

        ask = array("I", [len(model.rows) // 3, 0, 76, 48, 150, 149, 150, 1, 1, 30, pick(0, 80)])
        ask.extend(zeros("I", 5))
        found = k.correlate_bank(model.bank, 0, signal, totals, model.rows, ask)
        note("correlate_bank", found, ask)
        work = zeros("I", 9)
        note("repeat_lag", k.repeat_lag(signal, 90, pick(100, 150), 151, work), work)

        lags = zeros("H", 67)
        note("stride_period", k.stride_period(acc, pick(130, 180), lags), lags)

        points, values = zeros("H", 72), zeros("H", 40)
        k.time_normalise(acc, 5, pick(12, 31, 76), model.swing, work, points)
        note("time_normalise", None, points, work)
        k.project(points, work, pick(0, 3), 125, values, 0)
        note("project", None, values)
        k.log_jerk(acc, 5, pick(12, 31, 76), values, 24)
        note("log_jerk", None, values)
        k.direction(acc, 3, pick(1, 8, 64), values, 0)
        k.direction(acc, 300, pick(1, 8, 64), values, 5)
        note("direction", None, values)
        note("angle", k.angle(values, 0, values, 5))
        note("first_movement", k.first_movement(acc, 0, 300, acc))
        weights = bytes(pick(0, 255, 255) for _ in range(128 * 6))
        layer = array("I", [128, pick(1, 4, 6), pick(0, 12, 29), 65535])
        layer.extend(array("I", [pick(0, 1 << 28, 1 << 29) for _ in range(6)]))
        k.dense(weights, 0, square_wave("H", 128, 0, 4095, 4095), layer, values)
        note("dense", None, values)

        step, bump = bytes([110] * 8 + [146] * 8), bytes([110] * 4 + [146] * 8 + [110] * 4)
        shapes = pick(step, bump) + pick(step, bump) + pick(step, bump)
        wish = array(
            "I", [1, 10, pick(12, 160), 14, 1 << 24, 12, 0, 180, 0, repeat.PLACE_A] + [0] * 100
        )
        for _ in range(2):
            wish[repeat.BEST] = 1
            note(
                "best_repetition",
                k.best_repetition(acc, shapes, wish, zeros("I", repeat.REPEAT_WORK)),
                wish,
            )
            wish[repeat.LAST], wish[repeat.KEEP] = repeat.PLACE_A, repeat.PLACE_B
        stride, own = square_wave("H", 64, 0, 2047, 900), square_wave("H", 66, 0, 16383, 8000)
        note("log_distance", k.log_distance(stride, own, 5))
        k.adapt_template(stride, own, 5, square_wave("H", 64, 0, 16383, 8000), 2, pick(1, 7, 64))
        note("adapt_template", None, own)

        costs, past = square_wave("H", 5, 0, 30000, 9), zeros("H", 5)
        for switch in (0, 35535, 35535):
            k.viterbi_step(past, 5, switch, costs, 0)
        note("viterbi_step", None, past)

        curve, other, three = zeros("H", 120), zeros("H", 120), zeros("I", 3)
        k.magnitudes(acc, 7, curve, three)
        note("magnitudes", None, curve, three)
        way = array("I", [pick(0, 1024, 2048, 1600) for _ in range(3)] + [pick(1, 4095)] * 3)
        k.project_window(acc, 7, way, other)
        note("project_window", None, other)
        k.cross_correlate(pick(curve, other), other, array("I", [pick(0, 59), 3]), three)
        note("cross_correlate", None, three)
        k.jerk_energy(acc, 7, curve)
        note("jerk_energy", None, curve)

        k.move_down(signal, 70, 90)
        note("move_down", None, signal)
        k.move_down_sums(totals, 140, 180)
        note("move_down_sums", None, totals)

        check_detector(square_wave, pick, note)
        check_steps_and_speed(square_wave, pick, note)
    return sums


def check_detector(square_wave, pick, note):
    """Each kernel takes what the one before it gave, as in `WindowScorer`."""
    acc = square_wave("H", 300, *pick((1, 4095, 2300), (2000, 2300, 2100), (2048, 2049, 2047)))
    powers, frame = zeros("I", detect.POWER_SLOTS), zeros("H", 12)
    for first, kept in (2, 0), (18, detect.BLOCKS - 1):
        note("window_variance", k.window_variance(acc, first, powers, frame, kept), powers, frame)
    for turns in (0, 1):
        x, y, z = [pick(0, 1, -700, 16383, -16384, 1 << 28, -(1 << 28)) for _ in range(3)]
        note("set_frame", k.set_frame(frame, turns, x, y, z), frame)
    curves, pairs = zeros("H", 3 * detect.WINDOW), zeros("H", 3 * detect.PAIRS)
    lags, features = zeros("H", 3 * detect.PAIR_LAGS), zeros("H", detect.WINDOW_FEATURES)
    k.rotate_window(acc, 18, frame, 0, curves, powers)
    note("rotate_window", None, powers, curves)
    k.standardise(curves, 0, pick(1, -1), powers, pairs, features)
    note("standardise", None, powers, pairs, features)
    k.autocorrelate(pairs, 0, lags, features)
    note("autocorrelate", None, lags, features)
    note("curve_product", k.curve_product(curves, 0, pick(0, 80, 82), 78, 1024))
    k.describe_period(pairs, 0, lags, features)
    note("describe_period", None, features)
    k.log_powers(powers, features)
    note("log_powers", None, features)
    costs, sums = zeros("H", 6 * detect.COSTS), zeros("H", detect.COSTS)
    for block in range(6):
        logits = array("H", [pick(0, 900, 1000, 65535) for _ in range(detect.COSTS)])
        k.store_costs(logits, costs, detect.COSTS * block)
    note("store_costs", None, costs)
    note("weigh_riding", k.weigh_riding(costs, 6, 10, 5, pick(0, 5, detect.MAX_RIDING)), costs)
    note("sum_costs", k.sum_costs(costs, 6, 10, pick(10, 73), sums), sums)


def check_steps_and_speed(square_wave, pick, note):
    acc, window, changes = square_wave("H", 540, 1, 4095, 2300), zeros("H", 512), zeros("I", 66)
    k.smooth_window(acc, 5, window)
    note("smooth_window", None, window)
    k.lag_differences(window, 32, 32, 13, 62, changes)
    note("lag_differences", None, changes)
    note("choose_period", k.choose_period(window, changes, 13, 62, pick(0, 30), pick(0, 1)))
    note("stride_likeness", k.stride_likeness(acc, 70, pick(11, 28, 64)))
    note("harmonic", k.harmonic(acc, 3, pick(15, 64), pick(30, 128, 256), SINES, pick(0, 1)))
