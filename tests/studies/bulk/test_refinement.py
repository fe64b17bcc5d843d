import itertools
import math

from nok.studies.bulk.refinement import rounds


def test_a_scan_is_bisected_at_its_boundary_only():
    added = rounds([4], 3, 3, lambda node: "a" if node[0] < 1.3 else "b")
    assert added == [[(1.5,)], [(1.25,)], [(1.375,)]]


def test_a_map_gets_points_all_along_a_boundary_and_few_elsewhere():
    def height(node):
        return math.hypot(*node) - 2.6

    added = rounds([5, 5], 4, 4, lambda node: str(height(node) < 0))
    assert all(abs(height(node)) < 0.125 * 2**0.5 for node in added[-1])
    nodes = list(itertools.chain(*added))
    for angle in range(0, 91, 5):
        on = 2.6 * math.cos(math.radians(angle)), 2.6 * math.sin(math.radians(angle))
        assert min(math.dist(on, node) for node in nodes) < 0.0625
    assert len(nodes) == len(set(nodes)) < 0.15 * 65**2


def test_later_rounds_follow_a_boundary_that_was_found_late_and_go_no_finer():
    def phase(node):
        # A tongue that enters the second tile between its corners.
        return str(node[0] < 0.5 or (node[0] < 1.6 and 0.2 < node[1] < 0.55))

    nodes = list(itertools.chain(*rounds([3, 2], 5, 3, phase)))
    assert {(1.5, 0.375), (1.625, 0.375)} <= set(nodes)
    assert all(x % 0.125 == 0 for node in nodes for x in node)
