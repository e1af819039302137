"""Times a hybrid beside its window alone, its mesh alone, and the resolved whole.

    python3 tests/benchmarks/hybrid_cost.py [BEREA.TIF] [--threads N]

The scan has 400^3 voxels, with pores stored as 0; without it only the grain packs run. All four
runs of a row carry the same Darcy flux, to about 1%. Times are of the whole program, flow included,
and the least of a few runs where they are short. The mesh's medium is upscaled beforehand.
"""

import argparse
import csv
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

BIN = Path(os.environ.get("POREWEAVE_BIN", Path(__file__).resolve().parents[2] / "build/bin"))

REACTING = """
time = { end = 12, step = 0.5 }
species.A.diffusivity = 0.02
species.B = { diffusivity = 0.015, initial = 0.5 }
species.C.diffusivity = 0.015
reaction = [{ equation = "A + B -> C", rate = "0.3*A*B" }]
flow = { viscosity = 1, density = 1, tolerance = 1e-5 }
boundary.xmin = { type = "inflow", value = { A = 1, B = 0, C = 0 } }
"""
# In voxels. The flux of 0.04 gives a Peclet number of 5 on a grain of 25.
TRACER = """
time = { end = 960, step = 24 }
species.A.diffusivity = 1
flow = { viscosity = 1, density = 1e-6, tolerance = 1e-3 }
boundary.xmin = { type = "inflow", value = 1 }
"""
CORNER = [0, 128, 192]  # of the samples, in the scan
SHARED = 'boundary.xmax = { type = "outflow", pressure = 0 }\noutput.fields = false\n'


@dataclass
class Row:
    """A box from the origin, and a window in it."""

    name: str
    text: str
    size: list
    window: tuple
    mesh_spacing: float
    flux: float
    image: Path | None = None

    def in_scan(self, low, high):
        return [[a + b for a, b in zip(CORNER, each, strict=True)] for each in (low, high)]

    def lattice(self, low, high):
        if self.image:
            crop = "crop = {{ min = {}, max = {} }}, origin = {}".format(
                *self.in_scan(low, high), low
            )
            return f"image = {{ file = '{self.image}', pore = 0, voxel = 1, {crop} }}"
        grains = "(mod(4*x, 1) - 0.5)^2 + (mod(4*y, 1) - 0.5)^2 < 0.3/pi"
        return f"box = {{ min = {low}, max = {high} }}, spacing = 0.015625, solid = '{grains}'"


def distance(found, resolved):
    """In the product where there is one, and otherwise in the outlet's concentration."""
    if "C" in found["species"]:
        ratio = found["species"]["C"]["mass"] / resolved["species"]["C"]["mass"]
        return f"product off by {ratio - 1:+.1%}"
    gap = max(abs(a - b) for a, b in zip(found["curve"], resolved["curve"], strict=True))
    return f"outlet off by {gap:.3f}"


class Runner:
    def __init__(self, folder, threads):
        self.folder = Path(folder)
        self.threads = threads

    def run(self, text, repeat=True):
        """Its summary, with the outlet's flux-weighted curve."""
        case = self.folder / "case.toml"
        case.write_text(text)
        out = self.folder / "out"
        options = ["--out", out, "--device=cpu", "--quiet", f"--threads={self.threads}"]
        found = []
        while not found or (
            repeat and len(found) < 3 and found[0]["wall_seconds"] * len(found) < 15
        ):
            done = subprocess.run(
                [BIN / "poreweave", "run", case, *options],
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode != 0:
                raise SystemExit(done.stderr)
            found.append(json.loads((out / "summary.json").read_text()))
        summary = min(found, key=lambda each: each["wall_seconds"])
        with (out / "history.csv").open(newline="") as file:
            rates = [float(row["outward_rate.xmax.A"]) for row in csv.DictReader(file)]
        rate = summary["boundaries"]["xmax"]["fluid_rate"]
        return summary | {"rate": rate, "curve": [each / rate for each in rates]}

    def at_flux(self, row, subdomains, area):
        """A short run with a small pressure finds the one that drives the row's flux."""
        text = row.text + SHARED + subdomains

        def driven(pressure):
            return text.replace('type = "inflow"', f'pressure = {pressure}, type = "inflow"')

        lines = [line for line in driven(1).splitlines() if not line.startswith("time")]
        short = "\n".join(["time = { end = 1e-3, step = 1e-3 }", *lines])
        trial = self.run(short.replace("tolerance = 1e-3", "tolerance = 1e-2"), repeat=False)
        return self.run(driven(row.flux * area / trial["rate"]))

    def medium(self, row):
        """Of the window."""
        if not row.image:
            return "porosity = 0.7, formation_factor = 1.86, permeability = 7e-4"
        low, high = row.in_scan(*row.window)
        crop = ",".join(f"{a}:{b}" for a, b in zip(low, high, strict=True))
        options = ["--voxel=1", "--pore=0", f"--crop={crop}", "--out", self.folder / "medium"]
        command = [BIN / "poreweave", "upscale", row.image, "--quiet", *options]
        subprocess.run(command, check=True, capture_output=True)
        return "medium = 'medium', dispersivity = [10, 1]"

    def compare(self, row):
        def area(low, high):
            across = [b - a for a, b in zip(low[1:], high[1:], strict=True)]
            return across[0] * (across[1] if row.image else 1)

        def pores(low, high):
            return f"subdomain.pores = {{ method = 'lbm', {row.lattice(low, high)} }}\n"

        whole = ([0] * len(row.size), row.size)
        mesh = (
            f"subdomain.soil = {{ method = 'fem', box = {{ min = {whole[0]}, max = {row.size} }}, "
            f"spacing = {row.mesh_spacing}, {self.medium(row)} }}\n"
        )
        runs = {
            "resolved": self.at_flux(row, pores(*whole), area(*whole)),
            "hybrid": self.at_flux(row, mesh + pores(*row.window), area(*whole)),
            "window": self.at_flux(row, pores(*row.window), area(*row.window)),
            "mesh": self.at_flux(row, mesh, area(*whole)),
        }
        print(row.name)
        for name, found in runs.items():
            parts = [f"flow {found['flow']['seconds']:.2f} s"]
            for key, each in found["subdomains"].items():
                parts.append(f"{key} {each['seconds']:.2f} s in {each['substeps']} substeps")
            if name in {"hybrid", "mesh"}:
                parts.append(distance(found, runs["resolved"]))
            print(f"  {name:9}{found['wall_seconds']:7.2f} s: {', '.join(parts)}")
        seconds = {name: found["wall_seconds"] for name, found in runs.items()}
        print(
            f"  {runs['hybrid']['coupling']['mean_passes']:.2f} passes an exchange; it costs"
            f" {seconds['hybrid'] / (seconds['window'] + seconds['mesh']):.2f} of its parts, and is"
            f" {seconds['resolved'] / seconds['hybrid']:.1f} times as fast as the whole",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, nargs="?")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--only", default="", help="the rows whose names hold this")
    options = parser.parse_args()
    rows = [
        Row("grains, a sixth", REACTING, [3, 2], ([0.5, 0.5], [1.5, 1.5]), 0.1, 0.11),
        Row("grains, a twelfth", REACTING, [4, 3], ([0.5, 1], [1.5, 2]), 0.1, 0.11),
    ]
    if options.image:
        image = options.image.resolve()
        rows += [
            Row(
                "Berea, a third", TRACER, [192, 64, 64], ([64, 0, 0], [128, 64, 64]), 8, 0.04, image
            ),
            Row(
                "Berea, a twelfth",
                TRACER,
                [144, 96, 96],
                ([48, 24, 24], [96, 72, 72]),
                8,
                0.04,
                image,
            ),
        ]
    with tempfile.TemporaryDirectory() as folder:
        for row in rows:
            if options.only in row.name:
                Runner(folder, options.threads).compare(row)


main()
