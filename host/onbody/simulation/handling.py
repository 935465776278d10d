"""Simulate a sensor that nobody wears: one that a hand turns over, or that is dropped."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.spatial.transform import Rotation

from onbody.arrays import Floats
from onbody.recordings.recording import Recording, to_int16

_G = 9.80665
_FINE_HZ = 2000
_RATES_HZ = (25, 50, 100)


def _unit(random: np.random.Generator) -> Floats:
    return np.asarray(Rotation.random(None, random).apply([0.0, 0.0, 1.0]))


def generate_handling(seed: int) -> Recording:
    """Return 12 s in which a hand turns a sensor over, and puts it down with a knock.

    Putting a sensor on or taking it off gives an impact, a new tilt and perhaps stillness, as a
    fall does. But there is no descent.
    """
    random = np.random.default_rng(seed)
    rate_hz = float(random.choice(_RATES_HZ))
    times_s = np.arange(0, 12, 1 / rate_hz) - random.uniform(2, 6)
    up, delay_s = _unit(random), 0.0
    acc = np.tile(1000 * up, (len(times_s), 1))
    for _ in range(random.integers(1, 3)):
        duration_s = random.uniform(0.3, 1.5)
        share = np.clip((times_s - delay_s) / duration_s, 0, 1)[:, None]
        tremor = gaussian_filter1d(random.normal(size=acc.shape), 0.08 * rate_hz, axis=0)
        acc += random.uniform(-250, 450) * np.sin(2 * np.pi * share) * up
        acc += np.sin(np.pi * share) * tremor / tremor.std() * random.uniform(50, 300)
        knock = np.abs(times_s - delay_s - duration_s * random.uniform(-0.2, 1.3)) < 0.03
        acc[knock] += random.normal(0, 600, 3)
        turn = np.radians(random.uniform(50, 160)) * _unit(random)
        acc = Rotation.from_rotvec((1 - np.cos(np.pi * share)) / 2 * turn).apply(acc)
        up = Rotation.from_rotvec(turn).apply(up)
        delay_s += duration_s * random.uniform(0.7, 1.5)
    acc_mg = to_int16(acc + random.normal(0, 8, acc.shape))
    return Recording(acc_mg=acc_mg, rate_hz=rate_hz, falls=0, subject="generated")


def _flight(seconds: float, spin_mg: float, random: np.random.Generator) -> Floats:
    """Return a flight, in which only the sensor's spin about the case's centre loads it."""
    return np.tile(spin_mg * _unit(random), (max(round(seconds * _FINE_HZ), 1), 1))


def _landing(speed_mps: float, random: np.random.Generator) -> Floats:
    """Return a half-sine that changes the speed by that much, on a floor from hard to soft."""
    count = round(np.exp(random.uniform(*np.log((0.002, 0.03)))) * _FINE_HZ)
    pulse = np.sin(np.pi * (np.arange(count) + 0.5) / count)
    return np.outer(1000 * speed_mps / _G * _FINE_HZ * pulse / pulse.sum(), _unit(random))


def drop(before: Recording, height_m: float, seed: int) -> Recording:
    """Return `before`, and then its sensor falling that far, bouncing and lying for 10 s."""
    random = np.random.default_rng(seed)
    speed_mps, restitution = float(np.sqrt(2 * _G * height_m)), random.uniform(0.05, 0.5)
    parts = [_flight(speed_mps / _G, random.uniform(0, 150), random)]
    while speed_mps > 0.2:
        parts.append(_landing((1 + restitution) * speed_mps, random))
        speed_mps *= restitution
        parts.append(_flight(2 * speed_mps / _G, random.uniform(50, 500), random))
    times_s = np.arange(0, 10, 1 / _FINE_HZ)[:, None]
    ringing = np.exp(-times_s / random.uniform(0.03, 0.25)) * random.uniform(200, 1500)
    ringing = ringing * np.sin(2 * np.pi * random.uniform(6, 30) * times_s) * _unit(random)
    parts.append(1000 * np.eye(3)[random.integers(3)] * random.choice((-1, 1)) + ringing)
    step = _FINE_HZ / before.rate_hz
    filtered = uniform_filter1d(np.concatenate(parts), round(step), axis=0)
    acc = filtered[np.arange(random.uniform(0, step), len(filtered), step).astype(int)]
    acc = acc + random.normal(0, 15, 3) + random.normal(0, random.uniform(2, 8), acc.shape)
    range_mg = random.choice((2000, 4000, 8000, 16000))
    acc_mg = np.concatenate([before.acc_mg, to_int16(acc.clip(-range_mg, range_mg))])
    return Recording(acc_mg=acc_mg, rate_hz=before.rate_hz, site=before.site, falls=0)
