"""Times whole runs on a scan, and measures their peak memory.

    python3 tests/benchmarks/whole_runs.py BEREA.TIF [--only memory|scaling|coupling|ranks]

The scan has 400^3 voxels, with pores stored as 0. Lengths are in voxels.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

from measure import POREWEAVE, run_parts

LAUNCHER = ["mpirun", "--allow-run-as-root", "--bind-to", "none", "-n"]

CASE = """
time = {{ end = 360, step = 60 }}
species.A.diffusivity = 0.1
boundary.xmin = {{ type = "value", value = 1 }}
output.fields = false
subdomain.rock = {{ method = "lbm", image = {{ file = '{image}', pore = 0, voxel = 1 }} }}
"""
SLAB = ["subdomain.rock.image.crop={min=[0,0,0], max=[64,400,400]}", "time.end=60"]
THREE_SPECIES = ["species.B.diffusivity=0.1", "species.C.diffusivity=0.1"]
REACTION = "reaction=[{equation='A + B -> C', rate='0.01*A*B'}]"
FLOW = [
    "flow={viscosity=1, density=1e-6, tolerance=1e-2}",
    "boundary.xmin.pressure=0.01",
    "boundary.xmax={type='outflow', pressure=0}",
]
MESHES = [
    f"subdomain.{name}={{method='fem', box={{min=[{low},0,0], max=[{high},400,400]}}, spacing=20}}"
    for name, low, high in [("left", -36, 4), ("right", 396, 436)]
] + ["coupling.exchange=flux"]


def run(image, settings, ranks=1, threads=2):
    """Its times, the largest process's peak memory, and the lattice's work."""
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_text(CASE.format(image=image))
        command = [*LAUNCHER, str(ranks)] if ranks > 1 else []
        command += [POREWEAVE, "run", case, "--out", folder + "/out", "--device=cpu", "--quiet"]
        command += [f"--threads={threads}", *(f"--set={setting}" for setting in settings)]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            raise SystemExit(f"this failed: {settings}")
        summary = json.loads(Path(folder, "out/summary.json").read_text())
    rock = summary["subdomains"]["rock"]
    return {
        "seconds": seconds,
        "stepping": sum(each["seconds"] for each in summary["subdomains"].values()),
        "bytes": 1024 * usage.ru_maxrss,
        "pores": rock["unknowns"],
        "updates": rock["unknowns"] * rock["substeps"] * summary["steps"],
    }


def memory(image):
    for name, settings in [
        ("400^3, one species", []),
        ("64 slices, one species", SLAB),
        ("64 slices, three species", SLAB + THREE_SPECIES),
        ("64 slices, three species and a rate law", [*SLAB, *THREE_SPECIES, REACTION]),
        ("64 slices, one species in a solved flow", SLAB + FLOW),
    ]:
        found = run(image, settings)
        print(
            f"{name:42}{found['bytes'] / found['pores']:5.0f} bytes a pore;"
            f"{found['seconds'] - found['stepping']:6.1f} s to set up;"
            f"{found['updates'] / found['stepping'] / 1e6:6.1f} million pore substeps/s",
            flush=True,
        )


def scaling(image):
    """The best of three, by turns."""
    tenth = ["subdomain.rock.image.crop={min=[0,0,0], max=[400,400,40]}"]
    rounds = [[run(image, settings) for settings in (tenth, [])] for _ in range(3)]
    small, large = (
        min(each, key=lambda found: found["seconds"]) for each in zip(*rounds, strict=True)
    )
    print(
        f"{large['pores'] / small['pores']:.1f} times the pores: {small['seconds']:.2f} s and"
        f" {large['seconds']:.2f} s, {large['seconds'] / small['seconds']:.1f} times the time",
        flush=True,
    )


def coupling(image):
    for step in [60, 15]:
        settings = [f"time={{end={8 * step}, step={step}}}"]
        alone, coupled = (run(image, settings + more)["stepping"] for more in ([], MESHES))
        print(f"steps of {step}: {alone:.1f} s alone, {coupled:.1f} s between meshes", flush=True)


def ranks(image):
    for count in [1, 2]:
        found = run(image, [], ranks=count, threads=1)
        print(
            f"{count} rank(s): {found['seconds']:.1f} s, of which stepping {found['stepping']:.1f};"
            f" {found['bytes'] / 1e6:.0f} MB a rank",
            flush=True,
        )


run_parts(__doc__, memory, scaling, coupling, ranks)
