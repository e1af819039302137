"""Solute transport in porous media: finite elements where it is a continuum, and lattice Boltzmann
where the pores matter.

    rock = poreweave.upscale(image, voxel=5.3e-6, pore=0)
    run = poreweave.Run(poreweave.Case.load("column.toml").set("time.step", 2.5))
    while not run.done():
        run.step()
"""

from poreweave._case import Case, Plan, check
from poreweave._core import InputError, RunError
from poreweave._core import version as __version__
from poreweave._messages import PoreweaveWarning
from poreweave._run import Run, run
from poreweave._upscale import upscale

__all__ = [
    "Case",
    "InputError",
    "Plan",
    "PoreweaveWarning",
    "Run",
    "RunError",
    "__version__",
    "check",
    "run",
    "upscale",
]
