"""poreweave beside MODFLOW 6, on the same cells and steps, each on one thread.

    python3 tests/benchmarks/modflow.py MF6 [2d] [3d] [million] [--refine-peer]

MF6 is the program of conda-forge's modflow6, and the Python needs FloPy. A front crosses a seeded
lognormal aquifer. The converged answer is poreweave's on cells of half the size and a quarter of
the step; --refine-peer shows that MODFLOW tends to the same. `million` needs no MODFLOW.
"""

import argparse
import csv
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from measure import POREWEAVE, machine, measure

POROSITY, GRADIENT, DISPERSIVITY = 0.25, 0.05, (1, 0.1)


@dataclass
class Aquifer:
    """Cells are of 1 m, and times in days."""

    shape: tuple  # x last
    end: float
    steps: int

    def conductivity(self):
        """ln K has a standard deviation of 1.5, and is smoothed over 4 m."""
        noise = np.random.default_rng(1).standard_normal(self.shape)
        waves = np.meshgrid(*map(np.fft.fftfreq, self.shape), indexing="ij")
        kernel = np.exp(-sum((2 * np.pi * 4 * wave) ** 2 for wave in waves) / 2)
        smooth = np.fft.ifftn(np.fft.fftn(noise) * kernel).real
        return np.exp(1.5 * (smooth - smooth.mean()) / smooth.std())

    def probes(self):
        """The indices of the cells that are compared."""
        return np.random.default_rng(2).integers(self.shape, size=(400, len(self.shape)))


AQUIFERS = {"2d": Aquifer((200, 400), 1500, 100), "3d": Aquifer((40, 40, 64), 200, 20)}


def poreweave(aquifer, folder, refine=1, threads=1):
    np.save(folder / "k.npy", aquifer.conductivity())
    size = list(aquifer.shape[::-1])
    box = f"{{ min = {[0] * len(size)}, max = {size} }}"
    probes = [f"p{k} = {(cell[::-1] + 0.5).tolist()}" for k, cell in enumerate(aquifer.probes())]
    (folder / "case.toml").write_text(f"""
        time = {{ end = {aquifer.end}, step = {aquifer.end / aquifer.steps / refine**2} }}
        field.K = {{ file = "k.npy", box = {box} }}
        species.c.diffusivity = 0
        boundary.xmin = {{ type = "inflow", head = {GRADIENT * size[0]}, value = 1 }}
        boundary.xmax = {{ type = "outflow", head = 0 }}
        output = {{ fields = false, probes = {{ {", ".join(probes)} }} }}
        [subdomain.aquifer]
        method = "fem"
        box = {box}
        spacing = {1 / refine}
        conductivity = "K"
        porosity = {POROSITY}
        dispersivity = {list(DISPERSIVITY)}
        """)
    seconds, peak, _ = measure([POREWEAVE, "run", "case.toml", "--out", "out"], folder, threads)
    with (folder / "out/history.csv").open() as file:
        outlet = [float(row["concentration.xmax.c"]) for row in csv.DictReader(file)]
    summary = json.loads((folder / "out/summary.json").read_text())
    values = np.array([probe["c"] for probe in summary["probes"].values()])
    return seconds, peak, np.reshape(outlet, (aquifer.steps, -1)).mean(axis=1), values


def modflow(aquifer, folder, program, refine=1, xt3d=True):
    import flopy  # noqa: PLC0415

    mf6 = flopy.mf6
    k = aquifer.conductivity()
    for axis in range(k.ndim):
        k = k.repeat(refine, axis)
    k = k.reshape((-1, *k.shape[-2:]))
    layers, rows, columns = k.shape
    edge = 1 / refine
    height = edge if layers > 1 else 1
    cells = {"nlay": layers, "nrow": rows, "ncol": columns, "delr": edge, "delc": edge}
    cells |= {"top": 0, "botm": -height * np.arange(1, layers + 1)}
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation, perioddata=[(aquifer.end, aquifer.steps * refine**2, 1)])
    flow = mf6.ModflowGwf(simulation, modelname="flow")
    transport = mf6.ModflowGwt(simulation, modelname="transport")
    for model, method in (flow, "CG"), (transport, "BICGSTAB"):
        solver = mf6.ModflowIms(
            simulation,
            filename=f"{model.name}.ims",
            linear_acceleration=method,
            outer_dvclose=1e-5,
            inner_dvclose=1e-6,
            outer_maximum=200,
            inner_maximum=300,
        )
        simulation.register_ims_package(solver, [model.name])
    mf6.ModflowGwfdis(flow, **cells)
    mf6.ModflowGwfic(flow, strt=0)
    mf6.ModflowGwfnpf(flow, k=k, save_specific_discharge=True)
    # The heads hold on the sides themselves, half a cell from the centres.
    sides = (0, GRADIENT * aquifer.shape[-1], 1), (columns - 1, 0, 0)
    heads = [
        [(layer, row, column), head, 2 * height * k[layer, row, column], value]
        for column, head, value in sides
        for layer, row in np.ndindex(layers, rows)
    ]
    mf6.ModflowGwfghb(flow, stress_period_data=heads, auxiliary="c", pname="sides")
    mf6.ModflowGwfoc(flow, budgetcsv_filerecord="water.csv")
    mf6.ModflowGwtdis(transport, **cells)
    mf6.ModflowGwtic(transport, strt=0)
    mf6.ModflowGwtadv(transport, scheme="TVD")
    mf6.ModflowGwtdsp(transport, alh=DISPERSIVITY[0], ath1=DISPERSIVITY[1], xt3d_off=not xt3d)
    mf6.ModflowGwtmst(transport, porosity=POROSITY)
    mf6.ModflowGwtssm(transport, sources=[("sides", "AUX", "c")])
    mf6.ModflowGwtoc(
        transport,
        budgetcsv_filerecord="solute.csv",
        concentration_filerecord="c.bin",
        saverecord=[("CONCENTRATION", "LAST")],
    )
    mf6.ModflowGwfgwt(simulation, exgtype="GWF6-GWT6", exgmnamea="flow", exgmnameb="transport")
    simulation.write_simulation(silent=True)

    seconds, peak, _ = measure([program], folder, 1)

    def leaving(name):
        with (folder / name).open() as file:
            return np.array(
                [
                    float(
                        next(
                            v
                            for key, v in row.items()
                            if ("SIDES" in key or "SSM" in key) and key.endswith("_OUT")
                        )
                    )
                    for row in csv.DictReader(file)
                ]
            )

    outlet = leaving("solute.csv") / leaving("water.csv")
    field = transport.output.concentration().get_data()
    field = field.reshape([part for count in aquifer.shape for part in (count, refine)])
    field = field.mean(axis=tuple(range(1, field.ndim, 2)))
    values = field[tuple(aquifer.probes().T)]
    return seconds, peak, outlet.reshape(aquifer.steps, -1).mean(axis=1), values


def compare(name, folder, options):
    aquifer = AQUIFERS[name]
    runs = {
        "poreweave": poreweave(aquifer, folder),
        "MODFLOW 6, TVD": modflow(aquifer, folder, options.mf6),
        "the same without XT3D": modflow(aquifer, folder, options.mf6, xt3d=False),
    }
    if options.refine_peer:
        runs["the first, refined"] = modflow(aquifer, folder, options.mf6, refine=2)
    _, _, outlet, values = poreweave(aquifer, folder, refine=2, threads=2)
    ours = runs["poreweave"]
    for label, run in runs.items():
        errors = np.abs(run[2] - outlet).max(), np.sqrt(np.mean((run[3] - values) ** 2))
        print(
            f"| {name} | {label} | {run[0]:.1f} s | {run[0] / ours[0]:.1f} | {run[1] / 1e6:.0f} MB "
            f"| {errors[0]:.4f} | {errors[1]:.4f} |",
            flush=True,
        )


def million(folder):
    """A larger aquifer, with the same cells and steps."""
    shapes = (40, 40, 64), (86, 86, 136)
    runs = [poreweave(Aquifer(shape, 200, 20), folder, threads=2)[:2] for shape in shapes]
    for shape, (seconds, peak) in zip(shapes, runs, strict=True):
        print(f"{np.prod(shape)} cells, two threads: {seconds:.1f} s and {peak / 1e9:.2f} GB")
    print(f"ratio of the times: {runs[1][0] / runs[0][0]:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mf6", type=lambda name: Path(name).resolve())
    parser.add_argument("cases", nargs="*", default=[*AQUIFERS, "million"])
    parser.add_argument("--refine-peer", action="store_true")
    options = parser.parse_args()
    print("| case | program | time | over ours | memory | outlet, worst | cells, rms |")
    for name in options.cases:
        with tempfile.TemporaryDirectory() as folder:
            million(Path(folder)) if name == "million" else compare(name, Path(folder), options)
    print(machine())


if __name__ == "__main__":
    main()
