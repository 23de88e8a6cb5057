import math

import numpy as np

from ictalwatch.replay.mice import synthetic_cage


def test_any_piece_of_the_cage_is_the_same_however_it_is_read():
    whole = synthetic_cage(60, rate_hz=250).read(0, 60)
    endless = synthetic_cage(math.inf, rate_hz=250)
    assert np.array_equal(endless.read(35.5, 49), whole[8875:12250])
    assert not np.array_equal(synthetic_cage(60, rate_hz=250, seed=1).read(0, 60), whole)


def test_a_seizure_is_in_its_own_mouse_at_its_annotated_time():
    cage = synthetic_cage(24, mice=3, seizures=[(2, 14, 6), (9, 1, 5)], rate_hz=250)
    assert cage.labels == ("mouse-1", "mouse-2", "mouse-3")
    assert [tuple(note) for note in cage.annotations] == [(14, 6, "seizure mouse-2")]
    samples_uv, well_uv = cage.read(0, 24), synthetic_cage(24, mice=3, seizures=[], rate_hz=250).read(0, 24)
    assert np.array_equal(samples_uv[:, ::2], well_uv[:, ::2])
    assert samples_uv[3500:5000, 1].std() > 2 * samples_uv[5250:, 1].std()
