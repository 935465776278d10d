"""Sensor chips at the level of I2C bytes and registers, written from the vendors' drivers.

A chip makes samples only once its registers say so, at the rate and range that they say,
off by `rate_error`. `signal(n)` gives the nth sample in milli-g and then, if it has six
values, degrees a second.
"""

import struct
from collections import deque


class Chip:
    identity_register = 0x0F
    defaults = {}

    def __init__(self, identity, address, signal, rate_error=0.0):
        self.identity, self.address = identity, address
        self.signal, self.rate_error = signal, rate_error
        self.connected = True
        self.made = 0
        self._now_s = self._due = 0.0
        self.power_up()

    def power_up(self):
        self.registers = bytearray(128)
        for register, value in {self.identity_register: self.identity, **self.defaults}.items():
            self.registers[register] = value
        self.pointer = 0
        self.empty()

    def empty(self):
        self.fifo = deque()
        self.overrun = False
        self._due = 0.0

    def run_until(self, now_s):
        self._due += (now_s - self._now_s) * self.rate_hz() * (1 + self.rate_error)
        self._now_s = now_s
        while self._due >= 1:
            self._due -= 1
            values = [*self.signal(self.made), 0, 0, 0]
            counts = [round(mg / self.mg_per_count()) for mg in values[:3]]
            counts += [
                self.gyroscope_on() and round(dps / self.dps_per_count()) for dps in values[3:6]
            ]
            self.made += 1
            counts = [min(max(count, -32768), 32767) for count in counts]
            self.queue(counts[:3], counts[3:])

    def sampled_s(self):
        """When the sample that is being made was due."""
        return self._now_s - self._due / (self.rate_hz() * (1 + self.rate_error))

    def begin(self, address, now_s):
        """A start condition and an address. Says whether the chip acknowledges."""
        self.run_until(now_s)
        self._addressing = True
        return self.connected and address == self.address

    def write(self, byte):
        if self._addressing:
            self._addressing = False
            self.pointer, self.step_bit = byte & 0x7F, byte >> 7
        else:
            self.registers[self.pointer] = byte
            self.written(self.pointer, byte)
            self.pointer += 1

    def read(self):
        byte = self.value(self.pointer)
        self.pointer = self.next_register(self.pointer)
        return byte

    def pop(self):
        return self.fifo.popleft() if self.fifo else 0

    def push(self, data, size, drop):
        """Queue bytes in a FIFO of `size`, which loses `drop` at a time when it is full."""
        self.fifo.extend(data)
        while len(self.fifo) > size:
            self.overrun = True
            for _ in range(drop):
                self.fifo.popleft()


class _Lsm6(Chip):
    defaults = {0x12: 0x04}
    RATES = (0, 12.5, 26, 52, 104, 208, 416, 833)

    def gyroscope_on(self):
        return bool(self.registers[0x11] >> 4)

    def dps_per_count(self):
        return (0.00875, 0.0175, 0.035, 0.07)[self.registers[0x11] >> 2 & 3]

    def mg_per_count(self):
        return (0.061, 0.488, 0.122, 0.244)[self.registers[0x10] >> 2 & 3]

    def rate_hz(self):
        streaming = self.registers[0x0A] & 7 == 6
        return streaming * min(self.RATES[self.registers[0x10] >> 4], self.queue_hz())

    def written(self, register, value):
        if register == 0x12 and value & 1:
            self.power_up()
        elif register == 0x0A and not value & 7:
            self.empty()

    def next_register(self, register):
        if not self.registers[0x12] & 4:
            return register
        return self.DATA[0] if register == self.DATA[-1] else register + 1


class Lsm6dsox(_Lsm6):
    DATA = range(0x78, 0x7F)

    def queue_hz(self):
        return self.RATES[self.registers[0x09] & 15]

    def queue(self, counts, rates):
        words = [(2, counts)] + [(1, rates)] * (self.registers[0x09] >> 4 > 0)
        for kind, values in words[:: -1 if self.made % 3 else 1]:  # No order is promised.
            tag = kind << 3 | self.made % 4 << 1
            self.push(struct.pack("<B3h", tag | tag.bit_count() & 1, *values), 512 * 7, 7)

    def value(self, register):
        words = len(self.fifo) // 7
        if register == 0x3A:
            return words & 255
        if register == 0x3B:
            flags = 0x48 * self.overrun | 0x20 * (words == 512)
            return flags | words >> 8
        return self.pop() if register in self.DATA else self.registers[register]


class Lsm6ds3(_Lsm6):
    DATA = (0x3E, 0x3F)

    def queue_hz(self):
        return self.RATES[self.registers[0x0A] >> 3 & 15] * (self.registers[0x08] & 7 == 1)

    def pattern(self):
        return 6 if self.registers[0x08] >> 3 & 7 == 1 else 3

    def queue(self, counts, rates):
        if self.pattern() == 6:
            self.push(struct.pack("<3h", *rates), 4096, 2)
        # 2,048 words are no whole number of samples, so an overflow leaves y or z in front.
        self.push(struct.pack("<3h", *counts), 4096, 2)

    def value(self, register):
        words = len(self.fifo) // 2
        status = {
            0x3A: words & 255,
            0x3B: 0x40 * self.overrun | 0x10 * (not words) | words >> 8 & 7,
            0x3C: -words % self.pattern(),
        }
        return (
            self.pop() if register in self.DATA else status.get(register, self.registers[register])
        )


class Mpu(Chip):
    identity_register = 0x75
    defaults = {0x6B: 0x40}

    def gyroscope_on(self):
        return self.registers[0x6C] & 7 != 7

    def dps_per_count(self):
        return 1 / (131, 65.5, 32.8, 16.4)[self.registers[0x1B] >> 3 & 3]

    def mg_per_count(self):
        return 1000 / (16384 >> (self.registers[0x1C] >> 3 & 3))

    def rate_hz(self):
        r = self.registers
        if r[0x6B] & 0x40 or r[0x6C] & 0x38 or not (r[0x6A] & 0x40 and r[0x23] & 0x08):
            return 0
        return (1000 if 0 < r[0x1A] & 7 < 7 else 8000) / (1 + r[0x19])

    def queue(self, counts, rates):
        chosen = self.registers[0x23]
        flags = (0x10, 0x10, 0x10) if self.identity == 0x19 else (0x40, 0x20, 0x10)
        turning = b"".join(
            struct.pack(">h", r) for r, f in zip(rates, flags, strict=True) if chosen & f
        )
        temperature = b"\x12\x34" if self.identity == 0x19 or self.registers[0x23] & 0x80 else b""
        size = 1024 if self.identity in (0x68, 0x19) else 512
        self.push(struct.pack(">3h", *counts) + temperature + turning, size, 1)

    def written(self, register, value):
        if register == 0x6B and value & 0x80:
            self.power_up()
        elif register == 0x6A and value & 0x04:
            self.empty()

    def value(self, register):
        if register == 0x3A:  # Reading clears it, and it is only set if enabled.
            flag, self.overrun = self.overrun * (self.registers[0x38] & 0x10), False
            return flag
        status = {0x72: len(self.fifo) >> 8, 0x73: len(self.fifo) & 255}
        return self.pop() if register == 0x74 else status.get(register, self.registers[register])

    def next_register(self, register):
        return register if register == 0x74 else register + 1


class Lis3dh(Chip):
    defaults = {0x20: 0x07}

    def gyroscope_on(self):
        return False

    def mg_per_count(self):
        return (1, 2, 4, 12)[self.registers[0x23] >> 4 & 3] / 16

    def rate_hz(self):
        r = self.registers
        streaming = r[0x20] & 15 == 7 and r[0x24] & 0x40 and r[0x2E] >> 6 == 2
        return (0, 1, 10, 25, 50, 100, 200, 400)[r[0x20] >> 4] if streaming else 0

    def queue(self, counts, _):
        """The FIFO keeps 10 bits, even at high resolution (community.st.com, thread 440261)."""
        self.push(struct.pack("<3h", *(count & ~63 for count in counts)), 32 * 6, 6)

    def written(self, register, value):
        if register == 0x2E and not value >> 6:
            self.empty()

    def value(self, register):
        samples = len(self.fifo) // 6
        if register == 0x2F:
            return 0x40 * (samples == 32) | 0x20 * (not samples) | min(samples, 31)
        return self.pop() if 0x28 <= register <= 0x2D else self.registers[register]

    def next_register(self, register):
        if not self.step_bit:
            return register
        return 0x28 if register == 0x2D else register + 1


# The name that a node should report, the model, the identity and an address.
CHIPS = {
    "lsm6dsox": ("LSM6DSOX", Lsm6dsox, 0x6C, 0x6A),
    "lsm6ds3trc": ("LSM6DS3TR-C", Lsm6ds3, 0x6A, 0x6A),
    "lsm6ds33": ("LSM6DS3", Lsm6ds3, 0x69, 0x6B),
    "mpu6050": ("MPU-6050", Mpu, 0x68, 0x68),
    "mpu6886": ("MPU-6886", Mpu, 0x19, 0x68),
    "mpu6500": ("MPU-6050 lookalike", Mpu, 0x70, 0x69),
    "clone72": ("MPU-6050 lookalike", Mpu, 0x72, 0x68),
    "clone98": ("MPU-6050 lookalike", Mpu, 0x98, 0x68),
    "lis3dh": ("LIS3DH", Lis3dh, 0x33, 0x19),
}


def make_chip(kind, signal=lambda _: (0, 0, 1000), rate_error=0.0):
    _, model, identity, address = CHIPS[kind]
    return model(identity, address, signal, rate_error)


def playing(acc_mg):
    """A signal that plays these samples, then holds the last."""
    rows = acc_mg.tolist()
    return lambda n: rows[min(n, len(rows) - 1)]


class Bus:
    """`machine.I2C` with one chip on it. `cut_after` breaks the next long read part-way."""

    def __init__(self, chip, clock_s):
        self.chip, self._clock_s = chip, clock_s
        self.cut_after = None

    def _select(self, address, register):
        if not self.chip.begin(address, self._clock_s()):
            raise OSError(5)
        self.chip.write(register)

    def readfrom_mem_into(self, address, register, buffer):
        self._select(address, register)
        for i in range(len(buffer)):
            if i == self.cut_after:
                self.cut_after = None
                raise OSError(110)
            buffer[i] = self.chip.read()

    def writeto_mem(self, address, register, data):
        self._select(address, register)
        for byte in data:
            self.chip.write(byte)
