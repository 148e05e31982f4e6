"""The network of HVAC levels may only cut off what the room's equations forbid."""

import itertools

import numpy as np
import pytest

from iceharvest.units.room.paths import find_paths


@pytest.mark.parametrize("seed", range(5))
def test_every_comfortable_sequence_is_a_path_and_few_others_are(seed):
    random, steps, levels = np.random.default_rng(seed), 6, 4
    keep = random.uniform(0.3, 0.8, steps)
    added_k = np.c_[(1 - keep) * random.uniform(15, 19, steps)] + 1.5 * np.arange(levels)
    layers = find_paths(21.0, keep.tolist(), added_k, [(20.0, 24.0)] * steps)
    onward = [{(node, level): after for node, level, after in arcs} for arcs in layers]
    comfortable, paths = set(), set()
    for sequence in itertools.product(range(levels), repeat=steps):
        air_c, node = [21.0], 0
        for t, level in enumerate(sequence):
            air_c.append(keep[t] * air_c[-1] + added_k[t, level])
            node = onward[t].get((node, level))
        if 20 <= min(air_c) <= max(air_c) <= 24:
            comfortable.add(sequence)
        if node is not None:
            paths.add(sequence)
    assert comfortable and comfortable <= paths and len(paths) < 1.5 * len(comfortable)


def test_a_band_that_cannot_be_kept_has_no_path():
    assert find_paths(10.0, [0.5], np.array([[0.0, 1.0]]), [(20.0, 24.0)]) == []
