"""What `flash` says of a battery's life."""

import pytest

from onbody.nodes.install.boards import known_boards
from onbody.nodes.life import expected_life


@pytest.mark.parametrize("board", known_boards())
def test_every_real_board_has_an_estimate_that_says_it_is_one(board):
    said = expected_life({"board": board, "site": "thigh"})
    assert said is None if board == "virtual" else "an estimate" in said


def test_bluetooth_and_an_old_runtime_have_their_price_stated():
    status = {"board": "pico_w", "site": "thigh", "runtime": [1, 25]}
    assert "needs MicroPython 1.26" in expected_life(status)
    assert "1.26" not in expected_life(status | {"runtime": [1, 28]})
    assert "about 3 days" in expected_life(status | {"radio_fault": ""})
