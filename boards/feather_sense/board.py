"""Adafruit Feather nRF52840 Sense, with its own LSM6DS33 or LSM6DS3TR-C."""

RUNTIME = "circuitpython"
MACHINES = ("Adafruit Feather Bluefruit Sense",)


def make() -> object:
    from onbody_node.board_circuitpython import CircuitPythonBoard

    return CircuitPythonBoard(
        sda="SDA",
        scl="SCL",
        led="LED",
        button="SWITCH",
        buzzer="D5",
        battery=("VOLTAGE_MONITOR", 2),
        crystal=False,
    )
