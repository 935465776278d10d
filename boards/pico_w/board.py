"""Raspberry Pi Pico W and Pico 2 W. The battery is read only while the radio chip is off."""

RUNTIME = "micropython"
MACHINES = ("Raspberry Pi Pico W with", "Raspberry Pi Pico 2 W with")


def make() -> object:
    from onbody_node.board_pico_w import PicoWBoard

    return PicoWBoard(sda=4, scl=5, battery=(29, 3), buzzer=15, low_mv=3000)
