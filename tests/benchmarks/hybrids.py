"""Sets hybrids beside resolved runs of the same pores, in answer and in time.

    python3 tests/benchmarks/hybrids.py [--berea BEREA.TIF] [--pairs DIR] [--seed N] [--only NAME]

It makes its own packs of discs, or runs each NAME_hybrid.toml and NAME_resolved.toml in --pairs.
With Berea's scan of 400^3 voxels, whose pores are stored as 0, it adds a rough fracture in 3D. A
time is the processor's, for the whole program on one thread, and the least of a few runs where they
are short. There is no cache, so a hybrid's time includes all of its upscaling. The last part,
"flow", sets the one solve of a window with its meshes beside that of the window alone.
"""

import argparse
import csv
import json
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from hybrid_cases import pack, write_flows, write_fracture_in_berea, write_packs
from measure import machine, processor_seconds

REPEATED_SECONDS = 8  # a shorter run is repeated


class Run:
    def __init__(self, case, out):
        times = []
        while sum(times) < REPEATED_SECONDS and len(times) < 3:
            seconds, self.printed = processor_seconds("run", case, "--out", out)
            times.append(seconds)
        self.seconds = min(times)
        self.summary = json.loads((out / "summary.json").read_text())
        with (out / "history.csv").open(newline="") as file:
            self.history = list(csv.DictReader(file))

    def column(self, name):
        return np.array([float(row[name]) for row in self.history])


def errors(hybrid, resolved):
    """Outlet curves are over the species' greatest value. The amount is what reacts, or is held."""
    gaps, amounts = [], []
    for name, species in resolved.summary["species"].items():
        ours, theirs = (run.column(f"concentration.xmax.{name}") for run in (hybrid, resolved))
        gaps.append(abs(ours - theirs).max() / species["run_max"])
        key = "produced" if species["produced"] else "mass"
        amounts.append(hybrid.summary["species"][name][key] / species[key] - 1)
    return max(gaps), max(amounts, key=abs)


def compare(name, folder, out):
    resolved, hybrid = (
        Run(folder / f"{name}_{kind}.toml", out / f"{name}_{kind}")
        for kind in ["resolved", "hybrid"]
    )
    gap, amount = errors(hybrid, resolved)
    ours, theirs = (run.column("permeability") for run in (hybrid, resolved))
    pores = [
        sum(
            each["unknowns"]
            for each in run.summary["subdomains"].values()
            if each["method"] == "lbm"
        )
        for run in (hybrid, resolved)
    ]
    warned = ", warned of its window" if "resolve that place too" in hybrid.printed else ""
    return (
        f"{name}: {pores[0] / pores[1]:.0%} of the pores; outlet {gap:.3f}, amount {amount:+.1%},"
        f" permeability {max(ours / theirs - 1, key=abs):+.1%} (it changes"
        f" {theirs[-1] / theirs[0]:.2f} times); {resolved.seconds:.1f} s and"
        f" {hybrid.seconds:.1f} s, {resolved.seconds / hybrid.seconds:.1f} times as fast{warned}"
    )


def time_flows(out, options):
    """Each time includes the solve for the lattice's reported permeability."""
    cubes = {"2D": pack(384, 384, np.random.default_rng(options.seed))}
    if options.berea:
        cubes["3D"] = tifffile.imread(options.berea)[160:256, 160:256, 160:256] != 0
    for name, solid in cubes.items():
        alone, between, within = (
            min(Run(case, out / "flow").summary["flow"]["seconds"] for _ in range(2))
            for case in write_flows(out, f"flow_{name}", solid)
        )
        print(
            f"flow in {name}: {alone:.2f} s alone, {between / alone:.2f} times that between two"
            f" meshes, and {within / alone:.2f} times within one",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--berea", type=Path)
    parser.add_argument("--pairs", type=Path)
    parser.add_argument("--seed", type=int, default=1, help="of the packs and the fractures")
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--out", type=Path, help="keeps the cases and the runs")
    options = parser.parse_args()
    print(machine(), flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or Path(scratch)
        out.mkdir(parents=True, exist_ok=True)
        if not options.pairs:
            write_packs(out, options.seed)
        if options.berea:
            write_fracture_in_berea(out, options.berea, options.seed)
        folders = {out, options.pairs or out}
        for case in sorted(case for folder in folders for case in folder.glob("*_hybrid.toml")):
            name = case.name.removesuffix("_hybrid.toml")
            if not options.only or name in options.only:
                print(compare(name, case.parent, out), flush=True)
        if not options.only or "flow" in options.only:
            time_flows(out, options)


if __name__ == "__main__":
    main()
