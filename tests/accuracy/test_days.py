"""Time in bed, non-wear and ENMO hold on real recordings. `make figures ONLY=days` has them all."""

import numpy as np
import pytest
from day_figures import MOST_ERROR_MIN, assemble, assembled_errors_min, enmo_error, share_labelled
from held_out import recordings


def test_sleep_is_in_bed(data):
    nights = recordings(data, "ichi14", "wrist")[::8]
    assert np.mean([share_labelled(r, r.labels == "asleep", "in_bed") for r in nights]) >= 0.9


@pytest.mark.parametrize("site", ["thigh", "waist"])
def test_daily_life_is_worn_and_its_enmo_is_that_of_floating_point(data, site):
    for each in recordings(data, "harth", site)[:3]:
        assert share_labelled(each, each.labels != "", "nonwear") < 0.005
        assert enmo_error(each)[1] <= 1


def test_each_class_of_a_day_from_real_clips_is_within_ten_minutes(data):
    day = next(filter(None, map(assemble, recordings(data, "har70", "thigh"))))
    assert max(map(abs, assembled_errors_min(day).values())) <= MOST_ERROR_MIN
