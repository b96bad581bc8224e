"""The incremental double description of a cone {y : normals @ y >= 0}."""

from .exact import ExactCone
from .floating import Cone
from .pair import Pair

__all__ = ["Cone", "ExactCone", "Pair"]
