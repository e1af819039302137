"""Runs poreweave and its peers on the same work, one after the other, and prints a table.

    python3 tests/benchmarks/peers.py BEREA_128.RAW [--only lbmpy|taufactor|fenics]

It installs lbmpy and TauFactor from PyPI into build/peers, and FEniCS from Debian. Two threads.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import POREWEAVE, ROOT

PYTHON = ROOT / "build/peers/bin/python"
THREADS = {**os.environ, "OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}


def output(*command):
    return subprocess.run(
        command, env=THREADS, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def install(*packages):
    if not PYTHON.exists():
        output(sys.executable, "-m", "venv", PYTHON.parents[1])
    output(PYTHON, "-m", "pip", "install", "--quiet", *packages)


def peer(python, *arguments):
    script = Path(__file__).with_name("peer_runs.py")
    return float(output(python, script, *map(str, arguments)).split()[-1])


def summary(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        output(POREWEAVE, *arguments, "--out", folder, "--quiet", "--device", "cpu")
        return json.loads(Path(folder, "summary.json").read_text())


def lbmpy(_options):
    install("lbmpy", "py-cpuinfo", "setuptools")
    for work, lattice in [("transport", "D3Q7"), ("flow", "D3Q19")]:
        report = json.loads(output(POREWEAVE, "bench", "--json", "--device=cpu", f"--only={work}"))
        print(f"memory bandwidth: {report['bandwidth_gb_per_s']:.1f} GB/s")
        rows = {(row["lattice"], row["precision"]): row for row in report["kernels"]}
        row = rows[lattice, "double"]
        theirs = peer(PYTHON, "lbmpy", lattice, round(row["nodes"] ** (1 / 3)))
        yield f"{work} {lattice}, million updates/s", row["mlups"], theirs, 1


def taufactor(options):
    install("taufactor")
    start = time.perf_counter()
    summary(
        "upscale", options.image, "--size=128,128,128", "--voxel=1", "--axis=x", "--only=diffusion"
    )
    ours = time.perf_counter() - start
    yield "formation factor, s", ours, peer(PYTHON, "taufactor", options.image), -1


def fenics(_options):
    as_root = [] if os.geteuid() == 0 else ["sudo"]
    output(*as_root, "apt-get", "install", "-y", "--no-install-recommends", "python3-dolfin")
    for dimension, cells, speed in [(2, 512, 0), (3, 40, 0), (3, 40, 1)]:
        box = f"{{min={[0] * dimension}, max={[1] * dimension}}}"
        shape = "triangles" if dimension == 2 else "tetrahedra"
        mesh = f"method='fem', box={box}, spacing={1 / cells}, cells='{shape}', damped_steps=0"
        settings = [
            f"subdomain={{soil={{{mesh}}}}}",
            "species={u={diffusivity=1, initial='x'}}",
            f"flow.velocity={[speed] + [0] * (dimension - 1)}",
            "boundary={xmax={type='outflow'}}" if speed else "boundary={}",
            "output={fields=false}",
            "time.step=1e-3",
        ]

        def seconds(steps, settings=settings):
            sets = [f"--set={setting}" for setting in [*settings, f"time.end={steps}e-3"]]
            return summary("run", ROOT / "cases/examples/column.toml", *sets)["subdomains"]["soil"][
                "seconds"
            ]

        ours = (seconds(101) - seconds(1)) / 100
        name = f"mesh step, {dimension}D{', with flow' if speed else ''}, ms"
        yield (
            name,
            1e3 * ours,
            1e3 * peer("/usr/bin/python3", "fenics", dimension, cells, speed),
            -1,
        )


def main():
    peers = {run.__name__: run for run in (lbmpy, taufactor, fenics)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", help="the first 128^3 voxels of the Berea scan, a byte each")
    parser.add_argument("--only", choices=peers)
    options = parser.parse_args()
    print(f"{'work':38}{'poreweave':>10}{'peer':>10}  times as fast")
    for name in [options.only] if options.only else peers:
        for work, ours, theirs, sense in peers[name](options):
            print(
                f"{work:38}{ours:10.4g}{theirs:10.4g}  {(ours / theirs) ** sense:.2f} ({name})",
                flush=True,
            )


main()
