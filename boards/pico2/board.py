"""Raspberry Pi Pico 2, wired as a Pico."""

RUNTIME = "micropython"
MACHINES = ("Raspberry Pi Pico2 with", "Raspberry Pi Pico 2 with")


def make() -> object:
    from onbody_node.board_micropython import MicroPythonBoard

    return MicroPythonBoard(sda=4, scl=5, led=25, battery=(29, 3), buzzer=15, vbus=24, low_mv=3000)
