"""M5StickC Plus2, with its own MPU-6886. It runs a generic build, which does not name it."""

RUNTIME = "micropython"
MACHINES = ()


def make() -> object:
    from onbody_node.board_micropython import MicroPythonBoard

    return MicroPythonBoard(
        sda=21, scl=22, led=19, battery=(38, 2), hold=4, button=37, buzzer=2, low_mv=3500
    )
