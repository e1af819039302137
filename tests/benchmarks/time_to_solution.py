"""Times what a user waits for: a rate law, runs that share their cores, and a column of rock.

    python3 tests/benchmarks/time_to_solution.py BEREA.TIF [--only PART]

The scan has 400^3 voxels, with pores stored as 0. Lengths in it are in voxels.
"""

import csv
import functools
import json
import math
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from measure import POREWEAVE, ROOT, run_parts

DISCS = """
time = { end = 12, step = 0.5 }
species.A.diffusivity = 0.02
species.B = { diffusivity = 0.015, initial = 0.5 }
species.C.diffusivity = 0.015
flow = { viscosity = 1, density = 1e-3, tolerance = 1e-5 }
boundary.xmin = { type = "inflow", value = { A = 1, B = 0, C = 0 }, pressure = 500 }
boundary.xmax = { type = "outflow", pressure = 0 }
output.fields = false
[subdomain.pores]
method = "lbm"
box = { min = [0, 0], max = [3, 2] }
spacing = 0.015625
solid = "(mod(4*x, 1) - 0.5)^2 + (mod(4*y, 1) - 0.5)^2 < 0.3/pi"
"""
RATE_LAW = "reaction=[{equation='A + B -> C', rate='0.3*A*B'}]"
WALL_LAW = "reaction=[{equation='A ->', on='solid', rate='A'}]"
INSTANT = [
    "species.B={diffusivity=0.9, initial=1}",
    "species.C.diffusivity=0.8",
    "boundary.xmin.value={A=1, B=0, C=0}",
    "reaction=[{equation='A + B -> C', rate='instant'}]",
]
COLUMN = """
flow = {{ viscosity = 1, density = 1e-9 }}
species.A.diffusivity = 1
boundary.xmin = {{ type = "inflow", value = 1, pressure = 1 }}
boundary.xmax = {{ type = "outflow", pressure = 0 }}
output.fields = false
subdomain.pores = {{ method = "lbm", image = {{ file = "rock.npy", pore = 0, voxel = {voxel} }} }}
"""
GRAIN = 25  # voxels
CORNER = (0, 64, 64)


def start(folder, text, *settings, threads=None, out="out"):
    case = folder / f"{out}.toml"
    case.write_text(text)
    command = [POREWEAVE, "run", case, "--out", folder / out, "--device=cpu", "--quiet"]
    command += [f"--set={each}" for each in settings] + [f"--threads={threads}"] * bool(threads)
    environment = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"}
    return subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True)


def finish(*processes):
    for process in processes:
        printed = process.communicate()[1]
        if process.returncode != 0:
            raise SystemExit(printed)


def run(folder, text, *settings):
    """Its summary, with the outlet's curve."""
    finish(start(folder, text, *settings))
    with (folder / "out/history.csv").open(newline="") as file:
        curve = np.array([float(row["concentration.xmax.A"]) for row in csv.DictReader(file)])
    summary = json.loads((folder / "out/summary.json").read_text())
    return summary | {"curve": curve, "pores": summary["subdomains"]["pores"]}


def rate_law(folder, _scan):
    times = [
        [run(folder, DISCS, *more)["pores"]["seconds"] for more in ([], [RATE_LAW])]
        for _ in range(5)
    ]
    inert, reacting = np.min(times, axis=0)
    print(f"discs: {inert:.2f} s, and {reacting:.2f} s with a rate law: {reacting / inert:.2f}")


def sharing(folder, _scan):
    def seconds(text, count, threads):
        began = time.perf_counter()
        finish(*[start(folder, text, threads=threads, out=f"out{k}") for k in range(count)])
        return time.perf_counter() - began

    example = (ROOT / "cases/examples/window.toml").read_text()
    for name, text in [("discs", DISCS), ("the example", example)]:
        times = [[seconds(text, 1, 1), seconds(text, 2, None)] for _ in range(3)]
        alone, two = np.min(times, axis=0)
        print(f"{name}: {alone:.2f} s on one thread, {two:.2f} s side by side: {two / alone:.2f}")


class Column:
    """A front through a crop, each of whose voxels is split `ways` ways along each axis."""

    def __init__(self, folder, scan, size, ways=1):
        (x, y, z), (length, width, height) = CORNER, size
        rock = tifffile.imread(scan)[z : z + height, y : y + width, x : x + length].astype("u1")
        for axis in range(3):
            rock = rock.repeat(ways, axis)
        np.save(folder / "rock.npy", rock)
        self.folder, self.length, self.text = folder, length, COLUMN.format(voxel=1 / ways)
        probe = run(folder, self.text, "time={end=1e-3, step=1e-3}")
        volume = probe["pores"]["unknowns"] / ways**3
        self.unit_speed = probe["boundaries"]["xmax"]["fluid_rate"] * length / volume

    def settings(self, peclet, pore_volumes, substeps):
        speed = peclet / GRAIN
        crossing = self.length / speed
        return [
            f"boundary.xmin.pressure={speed / self.unit_speed}",
            f"time={{end={pore_volumes * crossing}, step={crossing / 25}}}",
        ] + [f"subdomain.pores.substeps={substeps}"] * bool(substeps)

    def run(self, peclet, pore_volumes, substeps=None, *more):
        return run(self.folder, self.text, *self.settings(peclet, pore_volumes, substeps), *more)

    def cells_a_step(self, peclet):
        """In the fastest throat. The program says it as it refuses a single substep."""
        printed = start(self.folder, self.text, *self.settings(peclet, 1, 1)).communicate()[1]
        return float(re.search(r"crosses (\S+) cells", printed)[1])


def show(name, found, reference):
    pores, tracer = found["pores"], found["species"]["A"]
    gap = np.abs(found["curve"] - reference["curve"]).max()
    print(
        f"{name}: {pores['substeps']} substeps; {found['wall_seconds']:.1f} s, of which stepping"
        f" {pores['seconds']:.2f}; outlet off by {gap:.1e};"
        f" from {tracer['run_min']:.1g} to {tracer['run_max']:.12g}",
        flush=True,
    )


def courant(folder, scan):
    """The outlet is compared with that at a Courant number of 0.05."""
    column = Column(folder, scan, (192, 64, 64))
    default = column.run(10, 2.4)
    cells = column.cells_a_step(10)
    converged = column.run(10, 2.4, math.ceil(cells / 0.05))
    show("Courant 0.1", column.run(10, 2.4, math.ceil(cells / 0.1)), converged)
    show(f"the default, {cells / default['pores']['substeps']:.2f}", default, converged)


def reacting_front(folder, scan):
    """An instant reaction, whose outlet is compared with that on half the spacing."""
    size, peclet, pore_volumes = (64, 40, 40), 10, 0.8
    converged = Column(folder, scan, size, ways=2).run(peclet, pore_volumes, None, *INSTANT)
    column = Column(folder, scan, size)
    careful = math.ceil(column.cells_a_step(peclet) / 0.1)
    for name, substeps in [("Courant 0.1", careful), ("the default", None)]:
        show(f"instant, {name}", column.run(peclet, pore_volumes, substeps, *INSTANT), converged)


def relaxation(folder, scan):
    """Where diffusion sets the substep. A tracer's outlet is compared with that on half the
    spacing, and the mass that a reacting wall leaves with that of four times the substeps."""
    size, peclet, pore_volumes = (64, 40, 40), 0.5, 1.2
    converged = Column(folder, scan, size, ways=2).run(peclet, pore_volumes)
    column = Column(folder, scan, size)
    default = column.run(peclet, pore_volumes)["pores"]["substeps"]
    mass = column.run(peclet, 0.4, 4 * default, WALL_LAW)["species"]["A"]["mass"]
    for times in 1, 2, 4:
        found = column.run(peclet, pore_volumes, default // times)
        show(f"relaxation time {(1 + times) / 2}", found, converged)
        left = column.run(peclet, 0.4, default // times, WALL_LAW)["species"]["A"]["mass"]
        print(f"  with a reacting wall, the mass is off by {left / mass - 1:.1e}", flush=True)


def in_a_folder(part):
    @functools.wraps(part)
    def with_scan(scan):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder), scan)

    return with_scan


if __name__ == "__main__":
    run_parts(__doc__, *map(in_a_folder, (rate_law, sharing, courant, reacting_front, relaxation)))
