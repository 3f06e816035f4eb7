"""Sharing blocks among ranks."""

import numpy as np
import pytest

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.teams import cuts_for, teams_for


def busiest(volumes, ranks):
    """The greatest load over the mean."""
    load = np.zeros(ranks)
    for volume, team in zip(volumes, teams_for(np.array(volumes), ranks), strict=True):
        load[team] += volume / len(team)
    return load.max() / load.mean()


@pytest.mark.parametrize("ranks", [1, 2, 3, 7, 64, 512])
def test_one_large_block_takes_every_rank(ranks):
    assert teams_for(np.array([256**3]), ranks) == [range(ranks)]


def test_many_small_blocks_stay_whole():
    volumes = np.random.default_rng(0).integers(16, 40, (200, 3)).prod(axis=1)
    assert all(len(team) == 1 for team in teams_for(volumes, 8))
    assert busiest(volumes, 8) < 1.02


def test_only_the_odd_block_out_is_cut():
    assert teams_for(np.full(3, 32**3), 2) == [range(1), range(1, 2), range(2)]


@pytest.mark.parametrize("ranks", [2, 3, 4, 8, 64])
def test_any_mix_of_blocks_is_balanced(ranks):
    chance = np.random.default_rng(ranks)
    for count in chance.integers(1, 40, 50):
        assert busiest(np.exp(chance.uniform(np.log(32**3), np.log(256**3), count)).astype(int), ranks) < 1.16


@pytest.mark.parametrize("ranks", [1, 2, 5, 12, 64])
def test_each_cut_tiles_its_blocks_with_whole_lines(ranks):
    blocks = np.array([[0, 0, 0, 40, 36, 52], [60, 60, 60, 68, 68, 68], [0, 70, 90, 24, 94, 130]])
    cuts = cuts_for(blocks, np.full(3, 128), ranks, 2)
    assert set(cuts[0].blocks) == {0, 1, 2} and [axis for cut in cuts for axis in cut.axes] == [0, 1, 2]
    for layout, parents, axes in cuts:
        assert not (layout.boxes % 2).any()
        assert np.array_equal(bx.sizes(layout.boxes)[:, axes], bx.sizes(blocks[parents])[:, axes])
        assert layout.points == bx.volumes(blocks[np.unique(parents)]).sum()
        assert not len(bx.uncovered(blocks[parents], layout.boxes, layout.period)[0])
