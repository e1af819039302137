"""Times the permeability of Berea: Stokes flow beside the lattice, and 400^3 beside 128^3.

    python3 tests/benchmarks/permeability_cost.py BEREA.TIF [--threads N] [--small]

The scan has 400^3 voxels, with pores stored as 0. Times are of the whole program.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

BIN = Path(os.environ.get("POREWEAVE_BIN", Path(__file__).resolve().parents[2] / "build/bin"))
CORNER = "--crop=0:128,0:128,0:128"
ALONG_X = ["--axis=x", "--only=permeability"]


def upscale(options, *more):
    """The summary, with the number of pores and the peak of memory."""
    with tempfile.TemporaryDirectory() as out:
        command = [BIN / "poreweave", "upscale", options.berea, "--voxel=5.345 um", "--out", out]
        command += ["--quiet", "--device=cpu", f"--threads={options.threads}", *more]
        _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
        if status != 0:
            raise SystemExit("upscale failed")
        summary = json.loads((Path(out) / "summary.json").read_text())
    x, y, z = summary["size"]
    return summary | {"pores": summary["porosity"] * x * y * z, "bytes": 1024 * usage.ru_maxrss}


def time_to_a_thousandth(options, equations):
    """With the loosest tolerance that gives the solver's own converged value to 0.1%."""
    solver = [CORNER, *ALONG_X, f"--equations={equations}"]
    converged = upscale(options, *solver, "--tolerance=5e-5")["permeability"]["x"]
    for tolerance in [1e-2, 3e-3, 1e-3, 5e-4, 2e-4]:
        found = upscale(options, *solver, f"--tolerance={tolerance}")
        error = found["permeability"]["x"] / converged - 1
        if abs(error) < 1e-3:
            print(f"{equations}: {found['wall_seconds']:.2f} s at {tolerance}, off by {error:.1e}")
            return found["wall_seconds"]
    raise SystemExit(f"{equations} is never within 0.1%")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("berea", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--small", action="store_true", help="leave out the whole scan")
    options = parser.parse_args()
    stokes, lattice = (time_to_a_thousandth(options, each) for each in ["stokes", "navier-stokes"])
    print(f"Stokes flow is {lattice / stokes:.1f} times as fast", flush=True)
    if options.small:
        return
    runs = [upscale(options, *crop, "--only=permeability") for crop in [[CORNER], []]]
    for run in runs:
        print(
            f"{run['size'][0]}^3, three axes: {run['wall_seconds']:.1f} s,"
            f" {1e6 * run['wall_seconds'] / run['pores']:.1f} us and"
            f" {run['bytes'] / run['pores']:.0f} bytes a pore"
        )
        for axis in "xyz":
            found, error = run["permeability_md"][axis], run["permeability_grid_error"][axis]
            print(
                f"  {axis}: {found:.0f} mD, grid error {error:+.1%},"
                f" and {found / (1 + error):.0f} mD without it"
            )


main()
