"""One task of GDAL, through pyogrio. It runs as a script, and needs no polydc.

GDAL chooses a driver by a file's content, and some drivers follow paths and addresses in it. Only
a process of its own can do without them, and be held to a limit on memory and time.
"""

from __future__ import annotations

import importlib
import pickle
import sys
import warnings
from contextlib import suppress
from typing import Any


def _pyogrio(drivers: list[str]) -> Any:
    """The library, with all other drivers removed."""
    for optional in "geopandas", "pandas", "pyarrow", "pyproj", "shapely":  # Slow to load.
        sys.modules[optional] = None  # type: ignore[assignment]
    pyogrio: Any = importlib.import_module("pyogrio")
    others = ",".join(set(pyogrio.list_drivers()) - set(drivers))
    pyogrio.set_gdal_config_options({"GDAL_SKIP": others, "SHAPE_RESTORE_SHX": True})
    importlib.reload(pyogrio.core)  # That registers the drivers anew.
    if left := set(pyogrio.list_drivers()) - set(drivers):
        raise RuntimeError(f"GDAL kept the driver {left.pop()}")
    return pyogrio


def read(
    pyogrio: Any, path: str, wanted: list[str], takes_all: bool, most: int, **options: Any
) -> Any:
    """The layers' names, and the content of those that may be wanted."""
    names = [str(name) for name, kind in pyogrio.list_layers(path) if kind is not None]
    asked, found = {name.strip().casefold() for name in wanted}, {}
    for name in names:
        if name.strip().casefold() in asked or (not asked and (takes_all or len(names) == 1)):
            count = pyogrio.read_info(path, layer=name, force_feature_count=True)["features"]
            if (most := most - count) < 0:
                raise OverflowError
            options |= {"force_2d": True, "datetime_as_string": True}
            meta, _, shapes, columns = pyogrio.raw.read(path, layer=name, **options)
            found[name] = meta["crs"], shapes, [str(title) for title in meta["fields"]], columns
    return names, found


def write(pyogrio: Any, path: str, layers: list[dict[str, Any]]) -> None:
    for layer in layers:
        pyogrio.raw.write(path, driver="GPKG", dataset_options={"VERSION": "1.3"}, **layer)


if __name__ == "__main__":
    sys.path[:], most_bytes, allowed, task, packed = pickle.load(sys.stdin.buffer)
    with suppress(ImportError, ValueError, OSError):  # Not every system has such a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    warnings.simplefilter("ignore")
    tasks: dict[str, Any] = {"read": read, "write": write}
    answer: tuple[str, Any]
    try:
        answer = "done", tasks[task](_pyogrio(allowed), **pickle.loads(packed))
    except (MemoryError, OverflowError):
        answer = "large", None
    except Exception as error:
        answer = "failed", str(error)
    pickle.dump(answer, sys.stdout.buffer)
