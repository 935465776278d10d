"""Runs on MicroPython: a board whose flash is memory, with the runtime's own LittleFS or FAT on it.

Each line of input is a call of one function here, and its result is printed. The current folder
is the board's /host, and holds what the sensor plays.
"""

import gc
import os
import sys
from array import array

import vfs

BLOCK = 4096
ERASED = b"\xff" * BLOCK
TICKS_MASK = 0x1FFFFFFF


class Flash:
    """Notes each erasing and programming in `state.journal`, while there is one."""

    def __init__(self, image):
        self.image = image

    def readblocks(self, block, buffer, offset=0):
        at = block * BLOCK + offset
        buffer[:] = memoryview(self.image)[at : at + len(buffer)]

    def writeblocks(self, block, data, offset=None):
        if offset is not None:
            self._change(block * BLOCK + offset, bytes(data), True)
            return
        for at in range(0, len(data), BLOCK):  # FAT's writes erase first, as on a board.
            self.ioctl(6, block + at // BLOCK)
            self._change(block * BLOCK + at, bytes(data[at : at + BLOCK]), True)

    def ioctl(self, operation, block):
        if operation == 6:
            self._change(block * BLOCK, ERASED, state.kind != "fat")
            state.erases[block] += 1
        return {4: len(self.image) // BLOCK, 5: BLOCK}.get(operation, 0)

    def _change(self, at, data, ends_a_write):
        if self is state.flash:  # A file of an earlier life may yet be closed by the collector.
            if state.journal is not None:
                board = state.board
                state.journal.append((at, data, ends_a_write, board.ms, board.beeped, state.mark))
            self.image[at : at + len(data)] = data


class Sensor:
    """Plays /host/samples round and round, at `real_mhz` by the board's clock."""

    name, period_ms, left = "loop", 800, 0

    def __init__(self, board, rate_mhz, real_mhz):
        self.rate_mhz, self._real_mhz, self._board = rate_mhz, real_mhz, board
        self.samples = array("h", bytes(6 * 800))
        self._file = open("/host/samples", "rb")

    def start(self):
        self._began_ms, self._played = self._board.ms, 0

    def read(self):
        count = (self._board.ms - self._began_ms) * self._real_mhz // 1_000_000 - self._played
        self._played += count
        view = memoryview(self.samples)[: 3 * count]
        if (got := self._file.readinto(view) // 2) < len(view):
            self._file.seek(0)
            self._file.readinto(view[got:])
        return count


class Started(BaseException):
    pass


class Board:
    replays = held = beeped = low_mv = False
    winks = True

    def __init__(self):
        self.ms, self.incoming, self.sent = 0, [], b""

    def ticks_ms(self):
        return (self.ms - 20_000) & TICKS_MASK  # They wrap 20 s in.

    def find_sensor(self):
        return Sensor(self, *state.rates)

    def wait(self, ms):
        self.ms += 0 if self.incoming else ms
        return bool(self.incoming)

    def sleep(self, ms):
        return self.wait(ms)

    def read_byte(self):
        return self.incoming.pop()

    def write(self, line):
        self.sent += line

    def buzz(self, on):
        self.beeped = self.beeped or on

    def reset(self):
        raise Started(None)

    def pressed(self):
        """A wearer who answers alarms holds the button down for the last 5 s of every minute."""
        return state.answers_alarms and self.ms % 60_000 > 55_000

    def _absent(self, on=False):
        pass

    reset_bus = battery_mv = light = _absent
    start_watchdog = feed_watchdog = stop_watchdog = _absent


class Instant:
    def sleep(self, seconds):
        pass


class state:
    flash = journal = node = mark = None
    answers_alarms = False


def new_flash(kind, size, rates):
    state.kind, state.rates, state.erases = kind, rates, [0] * (size // BLOCK)
    state.flash = Flash(bytearray(ERASED * (size // BLOCK)))
    if kind == "fat":
        vfs.VfsFat.mkfs(state.flash)
    else:
        vfs.VfsLfs2.mkfs(state.flash, progsize=256)
    power_on(state.flash.image)


def power_on(image):
    """Up to the prompt. Raises OSError where a board would have wiped its flash."""
    state.flash, state.node, state.board = Flash(image), None, Board()
    state.scope = {"ONBODY_VIRTUAL_BOARD": True, "print": lambda text: state.printed.append(text)}
    for name in [name for name in sys.modules if name.startswith("onbody")]:
        del sys.modules[name]
    fat = state.kind == "fat"
    mounted = vfs.VfsFat(state.flash) if fat else vfs.VfsLfs2(state.flash, progsize=256)
    vfs.umount("/")
    vfs.mount(mounted, "/")
    os.chdir("/")


def _first_turn(node):
    raise Started(node)


def run_main(library="/lib"):
    """Whether main.py gets as far as the node's loop."""
    sys.path[:] = [library]
    try:
        with open("main.py") as file:
            source = file.read()
        if "start(onbody_board.make())" not in source:
            return False
        from onbody_node import app

        turn, app.Node.turn, app.time = app.Node.turn, _first_turn, Instant()
        exec(source, {})
    except Started as started:
        app.Node.turn, state.node = turn, started.args[0]
    except (OSError, SyntaxError):
        pass
    return state.node is not None


def run_until(seconds):
    while state.board.ms < 1000 * seconds:
        state.node.turn()


def send(line):
    board = state.board
    state.called_ms = board.ms
    board.incoming, board.sent = list(reversed(line)), b""
    while board.incoming and state.node:
        state.node.turn()
    return board.sent


def interrupt():
    """As Ctrl-C and then a soft reset."""
    if state.node:
        state.node.stop()
    power_on(state.flash.image)


def copy_in(path, chunk_size):
    with open("/host/data", "rb") as given, open(path, "wb") as file:
        while chunk := given.read(chunk_size):
            file.write(chunk)


def execute():
    state.printed = []
    sys.path[:] = ["", "/lib"]
    try:
        with open("/host/code") as file:
            exec(file.read(), state.scope)
    except Exception as error:
        return "", repr(error)
    return "\n".join(state.printed), ""


def begin_journal():
    state.journal, state.before, state.replayed = [], bytearray(state.flash.image), 0


def end_journal():
    """For each change: its block, whether it ends a write, and what was so when it began."""
    state.changes, state.journal = state.journal, None
    return [(change[0] // BLOCK,) + change[2:] for change in state.changes]


def cut(count, torn):
    """Come back after that many changes, and perhaps half of the next. `count` may not fall."""
    for change in state.changes[state.replayed : count]:
        state.before[change[0] : change[0] + len(change[1])] = change[1]
    state.replayed, image = count, bytearray(state.before)
    if torn:
        at, data = state.changes[count][:2]
        image[at : at + len(data) // 2] = data[: len(data) // 2]
    power_on(image)


def copy_events(library):
    """From here on, write each event that is given to the log to /host/events too."""
    sys.path[:] = [library]
    from onbody_core.log_format import BlockWriter
    from onbody_node.log import Log

    event, state.events = BlockWriter.event, open("/host/events", "w")

    def copied(self, kind, label, start_cs, end_cs, value):
        if not state.drafting:  # A draft has rests and falls that are not yet certain.
            print(kind, label, start_cs, end_cs, value, file=state.events)
        event(self, kind, label, start_cs, end_cs, value)

    def drafted(self, now_cs):
        state.drafting = True
        draft(self, now_cs)
        state.drafting = False

    draft, state.drafting = Log.draft, False
    BlockWriter.event, Log.draft = copied, drafted


def free_bytes():
    return os.statvfs("/")[4] * BLOCK


def heap_bytes():
    gc.collect()
    return gc.mem_alloc()


def main():
    host = vfs.VfsPosix(os.getcwd())
    vfs.mount(host, "/host")
    sys.modules["harness"] = state
    while line := sys.stdin.readline():
        try:
            print("=", repr(eval(line)))
        except Exception as error:
            sys.print_exception(error)
            print("!")


main()
