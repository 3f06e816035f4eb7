"""Box algebra against marking points one by one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.clustering import tagged_blocks
from amrex_gpp.mesh.layout import balance

PERIOD = np.array([8, 12, 10])
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def box_lists(low, longest):
    corner, size = st.integers(low, 7), st.integers(1, longest)
    box = st.tuples(corner, corner, corner, size, size, size)
    return st.lists(box, min_size=1, max_size=5).map(
        lambda rows: bx.as_boxes([[*row[:3], *np.add(row[:3], row[3:])] for row in rows])
    )


def marked(boxes, period=PERIOD):
    count = np.zeros(period, dtype=int)
    for box in boxes:
        np.add.at(count, np.ix_(*(np.arange(box[d], box[d + 3]) % period[d] for d in range(3))), 1)
    return count


@seeded
@given(box_lists(-9, 20), box_lists(0, 6))
def test_overlaps_count_every_pair_of_points_once(regions, boxes):
    assert (marked(bx.overlaps(regions, boxes, PERIOD)[:, 2:8]) == marked(regions) * marked(boxes)).all()


@seeded
@given(box_lists(-9, 20), box_lists(0, 6))
def test_uncovered_is_the_rest(regions, boxes):
    assert (marked(bx.uncovered(regions, boxes, PERIOD)[0]) == marked(regions) * (marked(boxes) == 0)).all()


@seeded
@given(box_lists(0, 5))
def test_hulls_hold_every_box_and_do_not_touch(boxes):
    hulls = bx.hulls(boxes, PERIOD)
    assert marked(hulls).max() == 1
    assert (marked(hulls) >= (marked(boxes) > 0)).all()
    touching = bx.overlaps(bx.grow(hulls, 1), hulls, PERIOD)
    assert (touching[:, 0] == touching[:, 1]).all()


def test_a_hull_goes_the_short_way_across_the_seam():
    boxes = bx.as_boxes([[0, 2, 2, 2, 4, 4], [6, 2, 2, 8, 4, 4]])
    assert bx.hulls(boxes, PERIOD).tolist() == [[6, 2, 2, 10, 4, 4]]


@seeded
@given(st.integers(0, 1000), st.integers(0, 3), st.sampled_from([1, 2, 4]))
def test_a_tagged_vertex_refines_its_eight_cells_and_the_buffer(seed, buffer, block):
    tags = np.random.default_rng(seed).random((5, 6, 7)) < 0.02
    box, period = np.array([9, 10, 11, 16, 16, 16]), np.full(3, 32)
    cells = [[*(v - 1 - buffer), *(v + 1 + buffer)] for v in np.argwhere(tags.T) + box[:3]]
    expected = marked(bx.coarsen(bx.as_boxes(cells), block), period) > 0
    assert (marked(tagged_blocks(tags, box, buffer, block), period) == expected).all()


def test_balancing_keeps_the_region_and_evens_the_work():
    boxes, period = bx.as_boxes([[0, 0, 0, 48, 48, 48], [56, 8, 16, 88, 72, 96]]), np.full(3, 96)
    for ranks in (2, 3, 4, 16):
        layout = balance(boxes, period, ranks)
        work = np.bincount(layout.owners, bx.volumes(layout.boxes))
        assert (marked(layout.boxes, period) == marked(boxes, period)).all()
        assert work.max() < (1.1 if ranks < 16 else 1.35) * work.mean()
