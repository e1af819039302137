"""Shows that a change leaves the results as they were, and the kernels as fast.

    .venv/bin/python tests/benchmarks/compare_builds.py OLD/bin NEW/bin [CASE.toml ...]

Both builds run the examples whose walls stay, the seven studies and any further cases. Every
number of every history, table and frame is compared, relative to the largest in its column or
field. With --bench, the two time their kernels with `poreweave bench` in turn instead.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

ROOT = Path(__file__).resolve().parents[2]
TOLERANCE = 1e-12
NOISE = ("balance_error", "mass lost", "seconds")  # rounding itself, and times


def columns(path):
    if path.suffix == ".csv":
        heading, *rows = csv.reader(path.read_text().splitlines())
        return dict(enumerate(zip(heading, np.array(rows, float).T, strict=True))).values()
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    reader.Update()
    holders = [reader.GetOutput().GetPointData(), reader.GetOutput().GetCellData()]
    return [
        (data.GetArrayName(k), vtk_to_numpy(data.GetArray(k)).astype(float))
        for data in holders
        for k in range(data.GetNumberOfArrays())
    ]


def difference(old, new):
    """The largest relative difference, and where it is."""
    worst = (0.0, "identical")
    for file in sorted([*old.glob("*.csv"), *old.glob("fields/*.vt[iu]")]):
        twin = new / file.relative_to(old)
        if file.read_bytes() == twin.read_bytes():
            continue
        for (name, before), (_, after) in zip(columns(file), columns(twin), strict=True):
            if not any(word in name for word in NOISE) and not np.array_equal(before, after):
                gap = np.nan_to_num(abs(after - before).max() / abs(before).max(), nan=np.inf)
                worst = max(worst, (gap, f"{file.name}: {name}"))
    return worst


def compare_results(options, folder):
    examples = sorted((ROOT / "cases/examples").glob("*.toml"))
    cases = [case for case in examples if "molar_volume" not in case.read_text()] + options.cases
    jobs = {case.stem: ["poreweave", "run", case, "--quiet"] for case in cases}
    jobs |= {study.name: [study.name] for study in sorted(options.old.glob("case_*"))}
    agree = True
    for name, (program, *arguments) in jobs.items():
        old, new = folder / "old" / name, folder / "new" / name
        for build, out in [(options.old, old), (options.new, new)][old.exists() :]:
            command = [build / program, *arguments, "--out", out, "--device", "cpu"]
            subprocess.run(command, check=True, capture_output=True)
        gap, place = difference(old, new)
        print(f"{name:28}{gap:9.1e}  {place}", flush=True)
        agree = agree and gap <= TOLERANCE
    return agree


def compare_speed(options):
    rates = {}
    for turn in range(options.bench):
        builds = [options.old, options.new][:: -1 if turn % 2 else 1]
        for work, build in product(["transport", "flow"], builds):
            command = [build / "poreweave", "bench", "--only", work, "--json", "--device", "cpu"]
            report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
            rows = {"bandwidth, GB/s": report["bandwidth_gb_per_s"]}
            for row in report["kernels"]:
                rows[f"{row['work']} {row['lattice']} {row['precision']}"] = row["mlups"]
            for name, rate in rows.items():
                rates.setdefault(name, {}).setdefault(build, []).append(rate)
    for name, by_build in rates.items():
        old, new = by_build[options.old], by_build[options.new]
        spans = [f"{min(each):.0f} to {max(each):.0f}" for each in (old, new)]
        ratio = statistics.median(new) / statistics.median(old)
        print(f"{name:24} old {spans[0]:14} new {spans[1]:14} ratio of medians {ratio:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    parser.add_argument("cases", type=Path, nargs="*")
    parser.add_argument("--bench", type=int, metavar="ROUNDS")
    parser.add_argument("--keep", type=Path, help="a folder for results; the old ones are reused")
    options = parser.parse_args()
    if options.bench:
        return compare_speed(options)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if compare_results(options, options.keep or Path(scratch)) else 1)


main()
