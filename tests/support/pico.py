"""Starting the emulated Pico, with a chip model on its I2C bus."""

import os
import struct
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

TESTS = Path(__file__).parents[1]
FLASH_BASE = 0x10000000
HEARD_SAMPLES = 640
TOTALS = ("halted_s", "asleep_s", "wakes", "erases", "pages", "time_s", "bus_bytes")


def image_of(data):
    """The flash image in a UF2 file, or the data itself if it is one already."""
    if data[:4] != b"UF2\n":
        return data
    image = bytearray()
    for at in range(0, len(data), 512):
        flags, address, size, _, _, family = struct.unpack_from("<6I", data, at + 8)
        if flags & 0x2000 and family != 0xE48BFF56:
            raise ValueError("this UF2 is not for an RP2040")
        offset = address - FLASH_BASE
        image.extend(b"\xff" * (offset + size - len(image)))
        image[offset : offset + size] = data[at + 32 : at + 32 + size]
    return bytes(image)


class Pico:
    """`chip` may be swapped at any time, as may `second_chip`, on the other bus.

    `hear(now_s)` gives the ADC's samples after a pulse, at 160 kS/s. Each of `pulses` has when it
    began, how long the processor had slept by then, and its changes of voltage. `now_s` is emulated
    time, as of the last event. `usb_power` may be switched at any time. `totals` has TOTALS, as of
    the start of the last read. The first five count from the last reset.
    """

    def __init__(self, port, chip):
        self.port, self.chip, self.now_s = port, chip, 0.0
        self.second_chip, self.hear = None, lambda _: []
        self.pulses = []
        self.usb_power, self.totals = True, dict.fromkeys(TOTALS, 0.0)

    def run_until(self, seconds, patience_s=600):
        """Wait until emulated time has come so far."""
        deadline = time.monotonic() + patience_s
        while self.now_s < seconds:
            assert time.monotonic() < deadline, "the node has stopped reading its sensor"
            time.sleep(0.005)

    def serve_bus(self, process):
        chip, slept_s, bus_bytes, reported = self.chip, 0.0, 0, [0.0] * 5
        while len(event := process.stdout.read(10)) == 10:
            letter, value, seconds = struct.unpack("<cBd", event)
            if letter == b"s":
                slept_s = seconds
                continue
            if letter == b"t":
                reported[value] = seconds
                continue
            self.now_s, answer = seconds, []
            bus_bytes += letter in b"abwr"
            if letter == b"u":
                answer = [self.usb_power]
                if seconds - self.totals["time_s"] > 0.1:  # Only as a read of the sensor begins.
                    self.totals = dict(zip(TOTALS, (*reported, seconds, bus_bytes), strict=True))
            elif letter in b"ab":
                chip = self.chip if letter == b"a" else self.second_chip
                answer = [bool(chip) and chip.begin(value, seconds)]
            elif letter == b"w":
                chip.write(value)
                answer = [1]
            elif letter == b"r":
                answer = [chip.read()]
            elif letter == b"p":
                self.pulses.append((seconds, slept_s, []))
                heard = [*self.hear(seconds), *[2048] * HEARD_SAMPLES][:HEARD_SAMPLES]
                answer = struct.pack(f"<{HEARD_SAMPLES}H", *heard)
            else:
                self.pulses[-1][2].append((seconds, value - 1))
            try:
                os.write(process.stdin.fileno(), bytes(answer))
            except BrokenPipeError:
                return


def run_unattended(repl, code):
    """Start code that does not return, and give a link to whatever node it leaves running."""
    repl._transport.exec_raw_no_follow(code)
    repl._transport.in_raw_repl = False
    return repl.resume()


@contextmanager
def emulated_pico(chip):
    from rp2040py.device.bootrom import BOOTROM_B1

    runtime = Path(os.environ.get("ONBODY_UF2") or TESTS.parent / "build/pico/firmware.bin")
    with tempfile.TemporaryDirectory() as folder:
        flash, rom = Path(folder, "flash"), Path(folder, "rom")
        flash.write_bytes(image_of(runtime.read_bytes()))
        rom.write_bytes(struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1))
        command = ["node", TESTS / "pico/emulator.js", flash, rom]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            pico = Pico(f"socket://127.0.0.1:{int(process.stdout.readline())}", chip)
            bus = threading.Thread(target=pico.serve_bus, args=(process,))
            bus.start()
            try:
                # On a busy computer the emulator starts a node far more slowly than a board does.
                with patch("onbody.nodes.install.flash._START_S", 120):
                    yield pico
            finally:
                process.kill()
                bus.join()
