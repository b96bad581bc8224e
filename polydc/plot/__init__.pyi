from .maps import plot_map as plot_map
from .polyhedra import plot_front as plot_front
from .polyhedra import plot_polyhedron as plot_polyhedron
from .tradeoff import plot_tradeoff as plot_tradeoff
