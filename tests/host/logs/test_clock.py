"""Check the conversion of a node's seconds to the time of day."""

import pytest

from onbody.logs.blocks import ClockRecord
from onbody.logs.clock import Clock

BEGAN_S, DAY_S = 1_790_000_000, 86_400


def contact(days, wrong_s=0, drift=100e-6, offset_min=0, zone=""):
    unix_s = BEGAN_S + days * DAY_S + wrong_s
    return ClockRecord(
        round(100 * days * DAY_S * (1 + drift)), round(1000 * unix_s), offset_min, zone
    )


def error_s(clock, days):
    return clock(days * DAY_S * (1 + 100e-6)).timestamp() - BEGAN_S - days * DAY_S


def test_clock_drift_is_corrected_between_contacts_and_beyond_them():
    assert error_s(Clock([contact(1)]), 8) == pytest.approx(60.48, abs=0.02)
    clock = Clock([contact(1), contact(14)])
    assert [error_s(clock, days) for days in (0, 8, 20)] == pytest.approx([0, 0, 0], abs=0.02)


def test_a_computer_with_a_wrong_clock_is_outvoted_or_leaves_the_time_unknown():
    two = [contact(0), contact(3, wrong_s=3600)]
    assert Clock(two)(10) is None and "contradict" in Clock(two).warnings[0]
    clock = Clock([*two, contact(6)])
    assert error_s(clock, 3) == pytest.approx(0, abs=0.02) and "1 of 3" in clock.warnings[0]


def test_a_drift_that_an_uncalibrated_oscillator_could_have_is_named():
    [warning] = Clock([contact(0), contact(14, drift=0.002)]).warnings
    assert "its own clock ran 0.2% fast" in warning
    assert "own clock" not in Clock([contact(0), contact(1, wrong_s=DAY_S)]).warnings[0]


def test_the_time_zone_is_that_of_the_last_contact():
    home = contact(0, offset_min=120, zone="Europe/Amsterdam")
    clock = Clock([home, contact(5, offset_min=-240, zone="America/New_York")])
    assert [f"{clock(days * DAY_S):%z}" for days in (4, 6, 60)] == ["+0200", "-0400", "-0500"]


@pytest.mark.parametrize("zone", ["", "Nowhere/Known", "../../etc", "Asia/Tokyo"])
def test_a_zone_that_is_unknown_or_disagrees_leaves_the_computers_offset(zone):
    assert f"{Clock([contact(0, offset_min=345, zone=zone)])(90 * DAY_S):%z}" == "+0545"
