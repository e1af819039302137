"""Fits a column's dispersivity and porosity to a breakthrough curve, by least squares.

    porosity du/dt + q du/dx = (porosity D + dispersivity q) d2u/dx2

    python fit_dispersivity.py [CURVE.csv]

The table has a heading, and then minutes and relative concentrations at the outlet. The constants
below describe the column.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import poreweave
from numpy.typing import NDArray
from scipy.optimize import least_squares

LENGTH = 0.3  # m
FLUX = 2e-5  # Darcy's, m/s

curve = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("bromide.csv")
table = np.genfromtxt(
    [line for line in curve.read_text().splitlines() if line[:1] != "#"],
    delimiter=",",
    skip_header=1,
)
minutes, measured = table.T
column = poreweave.Case(
    {
        "time": {"end": 60 * minutes[-1], "step": 60 * minutes[-1] / 400},
        "species": {"bromide": {"diffusivity": 2e-9}},
        "flow": {"velocity": [FLUX]},
        "subdomain": {
            "sand": {"method": "fem", "box": {"min": [0], "max": [LENGTH]}, "spacing": LENGTH / 300}
        },
        "boundary": {"xmin": {"type": "inflow", "value": 1}, "xmax": {"type": "outflow"}},
        "output": {"probes": {"outlet": [LENGTH]}},
    }
)


def outlet(parameters: NDArray[np.float64]) -> NDArray[np.float64]:
    dispersivity, porosity = parameters
    column.set("subdomain.sand.dispersivity", dispersivity).set("subdomain.sand.porosity", porosity)
    history = poreweave.run(column, progress=False).history()
    return np.asarray(np.interp(60 * minutes, history["time"], history["probe.outlet.bromide"]))


fit = least_squares(
    lambda p: outlet(p) - measured, [0.01, 0.3], bounds=([1e-3, 0.05], [1, 1]), x_scale="jac"
)
variance = 2 * fit.cost / (len(measured) - 2)
errors = np.sqrt(variance * np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))
print(f"dispersivity {1e3 * fit.x[0]:.2f} +- {1e3 * errors[0]:.2f} mm")
print(f"porosity {fit.x[1]:.4f} +- {errors[1]:.4f}")

plt.plot(minutes, measured, "o", label="table")
plt.plot(minutes, outlet(fit.x), label="fit")
plt.xlabel("time (min)")
plt.ylabel("relative concentration")
plt.legend()
plt.savefig("fit_dispersivity.png", dpi=150)
