"""The engines `auto`, `benson` and `cdd` against each other and against exact optima."""

import math
from functools import partial

import numpy as np

import polydc as dc

from . import generous
from .programs import Disguise, check
from .proofs import proven
from .truth import random_program


def case(seed: int) -> str:
    rng = np.random.default_rng([seed, 13])
    curved = rng.choice(["neither", "g", "h"], p=[0.6, 0.2, 0.2])
    program = random_program(rng, curved == "g", curved == "h")
    while program.n > 4:  # cdd enumerates the set in (x, u), which grows fast.
        program = random_program(rng, curved == "g", curved == "h")
    disguise = Disguise.drawn(rng, program.n)
    g = disguise.pieces(program.g, rng) + disguise.squares(program.F)
    h = disguise.pieces(program.h, rng) + disguise.squares(program.G)
    region, optimum = disguise.region(program, rng), program.optimum()
    if math.isfinite(optimum) and math.isfinite(generous(seed)):
        wide = disguise.scale * min(generous(seed), 1e11)
        region.append(dc.Polyhedron.box(disguise.shift - wide, disguise.shift + wide))

    methods = ["primal"] * (curved != "g") + ["dual"] * (curved != "h")
    runs = [("auto", "auto")] + [(e, method) for e in ("benson", "cdd") for method in methods]
    statuses = set()
    is_large = any(f.representation[2].shape[1] > 8 for f in (g, h) if hasattr(f, "epigraph"))
    for engine, method in runs:
        limit = 2 if engine == "cdd" and is_large else None
        solve = partial(proven, dc.minimize) if engine == "auto" else dc.minimize
        result = solve(g - h, region, engine=engine, method=method, time_limit=limit)
        try:
            check(result, program, disguise, optimum, 1e-9)
            assert engine in ("auto", result.route), f"the route is {result.route}"
        except AssertionError as error:
            raise AssertionError(f"{engine}, {method}: {error}") from error
        statuses.add(str(result.status))
    assert len(statuses - {"inaccurate", "stopped"}) <= 1, f"the engines disagree: {statuses}"
    return "inaccurate" if "inaccurate" in statuses else "ok"
