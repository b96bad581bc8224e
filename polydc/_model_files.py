"""The files of other modelling systems, as far as a batch must know them without NumPy."""

import os

MODEL_SUFFIXES = (".nl", ".lp", ".mps")


def name_files(path: str) -> dict[str, str]:
    """The .col and .row files that lie beside an .nl file, by their suffixes."""
    stub, suffix = os.path.splitext(path)
    found = {own: stub + (own.upper() if suffix.isupper() else own) for own in (".col", ".row")}
    return {own: name for own, name in found.items() if os.path.isfile(name)}
