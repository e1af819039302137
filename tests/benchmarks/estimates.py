"""What `check` and `run` foretell, over what the run then takes.

    python3 tests/benchmarks/estimates.py [NAME ...] [--threads N]

The columns are the time and memory of `check`, and the memory that the run foretells with no trial.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
from measure import POREWEAVE, ROOT, machine, measure

FRONT = """
boundary.xmin = { type = "inflow", value = 1, pressure = DROP }
boundary.xmax = { type = "outflow", pressure = 0 }
flow = { viscosity = 1, density = 1e-3, tolerance = 1e-5 }
"""
THREE = """
species = { A.diffusivity = 0.02, B = { diffusivity = 0.015, initial = 0.5 }, C.diffusivity = 0.01 }
"""
RATE_LAW = 'reaction = [{ equation = "A + B -> C", rate = "0.3*A*B" }]\n'
GRAINS = "(4*x - rint(4*x - 0.5) - 0.5)^2 + (4*y - rint(4*y - 0.5) - 0.5)^2 < 0.3/pi"


def aquifer(size, steps, species="species.c.diffusivity = 0\n", more=""):
    return f"""{species}{FRONT.replace("DROP", str(size[0] / 20))}
        time = {{ end = {5 * steps}, step = 5 }}
        [subdomain.aquifer]
        method = "fem"
        box = {{ min = {[0] * len(size)}, max = {size} }}
        spacing = 1
        porosity = 0.25
        dispersivity = [1, 0.1]
        permeability = "exp(sin(x/5) * cos(y/4) + sin(z/3 + y/7))"
        {more}
        """


def grains(low, high, more):
    return f"""{THREE}{FRONT.replace("DROP", "500")}{more}
        time = {{ end = 12, step = 0.5 }}
        [subdomain.pores]
        method = "lbm"
        box = {{ min = {low}, max = {high} }}
        spacing = 0.015625
        solid = "{GRAINS}"
        """


def rock(drop, end):
    return f"""{FRONT.replace("DROP", str(drop))}
        time = {{ end = {end}, step = {end / 20} }}
        species.c.diffusivity = 1
        subdomain.rock = {{ method = "lbm", image = {{ file = "rock.npy", pore = 0, voxel = 1 }} }}
        """


def example(name):
    return (ROOT / f"cases/{name}.toml").read_text()


AROUND = """subdomain.aquifer = { method = "fem", box = { min = [0, 0], max = [3, 2] }, \
spacing = 0.1, porosity = 0.7, formation_factor = 1.86, permeability = 6e-4 }
"""
CASES = {
    "aquifer_2d": aquifer([400, 300], 20),
    "aquifer_2d_long": aquifer([200, 100], 600),
    "aquifer_2d_direct": aquifer([300, 200], 20, THREE, 'solver = "direct"'),
    "aquifer_3d": aquifer([64, 40, 40], 20),
    "aquifer_3d_direct": aquifer([40, 24, 24], 20, more='solver = "direct"'),
    "aquifer_3d_quadratic": aquifer([20, 12, 12], 20, more="order = 2"),
    "aquifer_3d_reacting": aquifer([40, 24, 24], 40, THREE + RATE_LAW),
    "grains_reacting": grains([0, 0], [3, 2], RATE_LAW),
    "window_reacting": grains([0.5, 0.5], [1.5, 1.5], RATE_LAW + AROUND),
    "rock": rock(100, 200),
    "dissolving_grain": example("examples/dissolving_grain"),
    "plume": example("examples/plume"),
    "window": example("examples/window"),
    "doublet": example("groundwater/doublet"),
}


def seconds_in(text):
    parts = re.findall(r"([\d.]+) (h|min|s)", re.search(r"memory, and (.*) of run time", text)[1])
    return sum(float(count) * {"h": 3600, "min": 60, "s": 1}[name] for count, name in parts)


def bytes_in(text):
    size, unit = re.search(r"estimate: ([\d.]+) (.)B of memory", text).groups()
    return float(size) * {"M": 1e6, "G": 1e9, "T": 1e12}[unit]


def compare(name, folder, threads):
    noise = np.random.default_rng(1).random((48, 48, 96))
    for axis in [0, 1, 2] * 12:
        noise += np.roll(noise, 1, axis)
    np.save(folder / "rock.npy", noise > np.quantile(noise, 0.35))
    (folder / "case.toml").write_text(CASES[name])
    call = ["env", "POREWEAVE_CACHE=", POREWEAVE]
    checked = measure([*call, "check", "case.toml"], folder, threads)[2]
    seconds, peak, printed = measure([*call, "run", "case.toml"], folder, threads)
    print(
        f"| {name} | {seconds:.1f} s, {peak / 1e6:.0f} MB "
        f"| {seconds_in(checked) / seconds:.2f}, {bytes_in(checked) / peak:.2f} "
        f"| {bytes_in(printed) / peak:.2f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    print("| case | the run | `check`: time, memory | memory, with no trial |")
    for name in options.names:
        with tempfile.TemporaryDirectory() as folder:
            compare(name, Path(folder), options.threads)
    print(machine())


if __name__ == "__main__":
    main()
