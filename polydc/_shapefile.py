"""The further files of a Shapefile. The driver of a batch finds them without NumPy."""

import os

PARTS = (".shx", ".dbf", ".prj", ".cpg")


def shapefile_parts(path: str) -> dict[str, str]:
    """Those that lie beside the .shp at this path, by their suffix."""
    stem = os.path.splitext(path)[0]
    names = ((suffix, stem + case) for suffix in PARTS for case in (suffix.upper(), suffix))
    return {suffix: own for suffix, own in names if os.path.isfile(own)}
