"""Raspberry Pi Pico, with a sensor on GP4 and GP5. GP29 reads a third of VSYS."""

RUNTIME = "micropython"
MACHINES = ("Raspberry Pi Pico with",)


def make() -> object:
    from onbody_node.board_micropython import MicroPythonBoard

    return MicroPythonBoard(sda=4, scl=5, led=25, battery=(29, 3), buzzer=15, vbus=24, low_mv=3000)
