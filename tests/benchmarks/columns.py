"""Sets hybrids with a third resolved beside resolved columns of real rock.

    python3 tests/benchmarks/columns.py BEREA.TIF KETTON.TIF [--jobs N] [--out DIR]

The scans have 400^3 and 256^3 voxels, with pores stored as 0. Both runs of a row have the same drop
of pressure, lattices in single precision, and one thread. A time is the processor's, for the whole
program. A hybrid has no cache, so its time includes all of its upscaling.
"""

import argparse
import csv
import json
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from measure import processor_seconds

SIZE = [192, 64, 64]
GRAIN = 25  # voxels
PORE_VOLUMES = 1.2
KINDS = ["resolved", "hybrid"]
VOXEL, DIFFUSIVITY, VISCOSITY = 5.345e-6, 1e-9, 1e-3
# The lowest corners: Berea's on a regular pattern, and Ketton's in its middle.
CROPS = [
    ("berea", [0, 64, 64]),
    ("berea", [208, 64, 272]),
    ("berea", [208, 272, 64]),
    ("berea", [0, 272, 272]),
    ("ketton", [32, 96, 96]),
]


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


class Column:
    def __init__(self, scan, corner, folder):
        self.scan, self.corner, self.folder = scan, corner, folder
        crop = ",".join(f"{low}:{low + edge}" for low, edge in zip(corner, SIZE, strict=True))
        options = [f"--crop={crop}", f"--voxel={VOXEL}", "--axis=x", "--only=permeability"]
        processor_seconds("upscale", scan, *options, "--out", folder / "rock")
        self.rock = summary_in(folder / "rock")

    def image(self, start, end):
        x, y, z = self.corner
        crop = f"min = {[x + start, y, z]}, max = {[x + end, y + SIZE[1], z + SIZE[2]]}"
        return f"{{ file = '{self.scan}', pore = 0, voxel = {VOXEL}, crop = {{ {crop} }} }}"

    def case(self, peclet, kind):
        speed = peclet * DIFFUSIVITY / (GRAIN * VOXEL)
        length = SIZE[0] * VOXEL
        flux = speed * self.rock["connected_porosity"]
        drop = VISCOSITY * flux * length / self.rock["permeability"]["x"]
        text = f"""
            time = {{ end = {PORE_VOLUMES * length / speed}, step = {length / speed / 25} }}
            flow = {{ viscosity = {VISCOSITY}, density = 1000 }}
            species.A.diffusivity = {DIFFUSIVITY}
            boundary.xmin = {{ type = "inflow", value = 1, pressure = {drop} }}
            boundary.xmax = {{ type = "outflow", pressure = 0 }}
            output.fields = false
        """
        whole = self.image(0, SIZE[0])
        pores = whole if kind == "resolved" else self.image(SIZE[0] // 3, 2 * SIZE[0] // 3)
        text += f"[subdomain.pores]\nmethod = 'lbm'\nprecision = 'single'\nimage = {pores}\n"
        if kind == "hybrid":
            text += "[subdomain.rock]\nmethod = 'fem'\n"
            text += f"medium = {{ image = {whole}, block = 32 }}\n"
        return text

    def run(self, peclet, kind):
        """Its summary, with the outlet's curve and its time."""
        case = self.folder / f"{kind}_{peclet}.toml"
        out, timing = case.with_suffix(""), case.with_suffix(".seconds")
        text = self.case(peclet, kind)
        printed = ""
        if kind != "resolved" or not timing.exists() or case.read_text() != text:
            timing.unlink(missing_ok=True)
            case.write_text(text)
            seconds, printed = processor_seconds("run", case, "--out", out)
            timing.write_text(str(seconds))
        with (out / "history.csv").open(newline="") as file:
            curve = [float(row["concentration.xmax.A"]) for row in csv.DictReader(file)]
        found = {"curve": curve, "seconds": float(timing.read_text()), "printed": printed}
        return summary_in(out) | found

    def compare(self, peclet):
        resolved, hybrid = (self.run(peclet, kind) for kind in KINDS)
        rates = [run["boundaries"]["xmax"]["fluid_rate"] for run in (hybrid, resolved)]
        gap = max(abs(a - b) for a, b in zip(hybrid["curve"], resolved["curve"], strict=True))
        slow, fast = resolved["seconds"], hybrid["seconds"]
        before = re.search(r"it conducted (\S+)", hybrid["printed"])[1]
        tracer = hybrid["species"]["A"]
        return (
            f"{self.scan.stem} at {self.corner}, Peclet {peclet}:"
            f" flow {rates[0] / rates[1] - 1:+.1%} ({before} uncalibrated), outlet {gap:.3f};"
            f" {slow:.1f} s and {fast:.1f} s, {slow / fast:.1f} times as fast;"
            f" from {tracer['run_min']:.1g} to 1 + {tracer['run_max'] - 1:.1g}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("berea", type=Path)
    parser.add_argument("ketton", type=Path)
    parser.add_argument("--jobs", type=int, default=2, help="the rows that run at once")
    parser.add_argument("--out", type=Path, help="keeps the runs, and reuses the resolved ones")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        folder = options.out or Path(scratch)
        columns = [
            Column(getattr(options, rock).resolve(), corner, folder / str(k))
            for k, (rock, corner) in enumerate(CROPS)
        ]
        rows = [pool.submit(each.compare, peclet) for each in columns for peclet in [1, 10, 100]]
        for row in rows:
            print(row.result(), flush=True)


if __name__ == "__main__":
    main()
