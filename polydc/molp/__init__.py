"""Benson's algorithms: from a linear program's image to its vertices and facets."""
