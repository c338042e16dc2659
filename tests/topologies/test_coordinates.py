import math

import pytest

DEGREE_KM = 6371 * math.pi / 180


def test_great_circles_with_missing_and_equal_coordinates(read):
    text = """
switches:
  p: {Latitude: 0, Longitude: 179}
  q: {Latitude: 0, Longitude: -179}
  twin: {Latitude: 0, Longitude: -179}
  pole: {Latitude: 90, Longitude: 0}
  r: {Latitude: 3, Longitude: 179}
  nowhere:
links: [[p, q], [p, pole], [p, r], [q, twin], [p, nowhere]]
"""
    topology = read("net.yaml", text, "coordinates")
    expected = [2 * DEGREE_KM, 90 * DEGREE_KM, 3 * DEGREE_KM, 1, 3 * DEGREE_KM]
    assert [link.weight for link in topology.links] == pytest.approx(expected)
    _, missing, equal = topology.notes
    assert "missing for 1 linked switch, so 333.585, the median length" in missing
    assert "floor of 1 to 1 link" in equal


def test_the_floor_is_never_above_a_real_distance(read):
    text = "switches: {p: [0, 0], q: [0, 0], r: [0.03, 0.04]}\nlinks: [[p, q], [q, r]]"
    weights = [link.weight for link in read("net.yaml", text, "coordinates").links]
    assert weights == pytest.approx([0.05, 0.05])


def test_coordinates_are_offered_but_not_imposed(read):
    topology = read("net.yaml", "switches: {p: [0, 0], q: [3, 4]}\nlinks: [[p, q]]")
    assert topology.links[0].weight == 1
    assert topology.notes == ("every link weighs 1; --weight can choose 'coordinates'",)


def test_a_file_with_no_coordinates_cannot_be_weighed_by_them(refusal):
    assert "no switch has coordinates" in refusal("net.yaml", "links: [[p, q]]", "coordinates")
