"""Pictures of polyhedra and fronts."""

import numpy as np
import pytest

import polydc as dc
from polydc import Polyhedron

pytest.importorskip("matplotlib")


def test_a_polygon_is_filled_in_order():
    corners = [[0, 0], [4e6, 1e-3], [4e6, 0], [0, 2e-3], [1e6, 2e-3]]
    (axes,) = dc.plot.plot_polyhedron(Polyhedron.from_generators(corners)).axes
    x, y = axes.patches[0].get_xy().T
    assert abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(6500)


def test_only_efficient_edges_are_marked_as_the_front():
    from polydc.plot.canvas import VERMILION

    result = dc.solve_molp(dc.MOLP(np.eye(2), [[2, 1], [1, 2]], row_lower=6, lower=0))
    lines = [line for line in dc.plot.plot_front(result).axes[0].lines if line.get_marker() != "o"]
    front = [sorted(line.get_xdata().round(9)) for line in lines if line.get_color() == VERMILION]
    assert (len(lines), sorted(front)) == (4, [[0, 2], [2, 6]])


@pytest.mark.parametrize("n", [2, 3])
def test_unusual_sets_can_be_drawn(n):
    origin, axes = np.zeros((1, n)), np.eye(n)
    for parts in (
        (origin,),
        (axes,),
        (origin, axes[:1]),
        (axes, None, axes[:1]),
        (origin, None, axes),
    ):
        figure = dc.plot.plot_polyhedron(Polyhedron.from_generators(*parts))
        assert figure.axes[0].get_title().startswith("Vertices")


def test_the_commands_save_pictures(data, command, tmp_path):
    assert command("molp", data / "supply.vlp", "--plot", tmp_path / "front.png").code == 0
    assert command("enumerate", data / "trough.ext", "--plot", tmp_path / "set.svg").code == 0
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "set.svg").read_text()


def test_what_cannot_be_drawn():
    with pytest.raises(dc.InputError, match="2 or 3 dimensions"):
        dc.plot.plot_polyhedron(Polyhedron.box([0] * 4, 1))
    with pytest.raises(dc.InputError, match="empty"):
        dc.plot.plot_polyhedron(Polyhedron.box([1, 1], 0))
