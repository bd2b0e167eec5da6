"""Maps put places where they are, in the right proportions."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from mflp_models import Instance
from mflp_models.geometry import angles, unit_vectors
from mflp_solvers.report.projection import MapProjection
from mflp_solvers.report.view import View

REGIONS = {
    "Norway": [[5, 58], [11, 60], [19, 70], [30, 70]],
    "the antimeridian": [[174, -37], [178, -18], [-175, -21], [-172, -14]],
    "the North Pole": [[0, 80], [90, 85], [180, 80], [-90, 78]],
}
LAND = [[10, 23], [100, 62], [134, -25], [-100, 42], [-58, -10], [75, -76]]
SEA = [[-40, 28], [80, -25], [-140, 8], [-130, -42], [175, 28]]


@pytest.mark.parametrize("places", REGIONS.values(), ids=REGIONS)
def test_distances_on_a_regional_map_are_those_on_the_globe(places):
    drawn = View.of(Instance(places, 1, metric="great-circle")).points
    vectors = unit_vectors(np.array(places, dtype=float))
    on_map = np.linalg.norm(drawn[:, None] - drawn, axis=2)
    assert on_map == pytest.approx(angles(vectors[:, None], vectors), rel=0.01)


def test_north_is_up_and_east_is_right_across_the_antimeridian():
    west, east, north = MapProjection(180, 0).project(np.array([[179.0, 0], [-177, 0], [180, 5]]))
    assert west[0] < north[0] < east[0]
    assert north[1] > max(west[1], east[1])


@pytest.mark.parametrize("middle", [(0, 0), (180, 0), (-95, 40), (30, -70)])
def test_land_and_sea_are_in_their_places_wherever_the_map_is_centred(ax, middle):
    projection = MapProjection(*middle)
    view = View(np.empty((0, 2)), projection.project, ("", ""), "", True, projection, True)
    view.draw_frame(ax, np.array([[-2.9, -1.5], [2.9, 1.5]]))
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform(projection.project(np.array(LAND + SEA, float))).astype(int).T
    red, _, blue, _ = np.asarray(canvas.buffer_rgba())[::-1][y, x].T
    assert (red > blue).tolist() == [True] * len(LAND) + [False] * len(SEA)


def test_longitude_and_latitude_get_a_map_even_when_measured_as_a_plane():
    places = REGIONS["Norway"]
    view = View.of(Instance(places, 1, axes=["lon", "lat"]))
    assert view.coastlines
    assert "measured in the plane" in view.caption
    assert View.of(Instance(places, 1)).projection is None
