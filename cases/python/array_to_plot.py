"""From an array of pores to its permeability, and to a picture of a front that passes through it.

python array_to_plot.py
"""

import matplotlib.pyplot as plt
import numpy as np
import poreweave
from scipy.ndimage import gaussian_filter

VOXEL = 10e-6  # m

# True in the pores, as PoreSpy has it. The last index is x.
noise = gaussian_filter(np.random.default_rng(1).random((120, 240)), 3)
pores = noise < np.quantile(noise, 0.7)

rock = poreweave.upscale(pores, voxel=VOXEL, pore=True, axis="x")
print(f"porosity {rock['porosity']:.3f}, permeability {rock['permeability']['x']:.3g} m2")

image = {"array": pores, "voxel": VOXEL, "pore": 1, "padding": [4, 0]}
run = poreweave.run(
    {
        "time": {"end": "40 s", "step": "1 s"},
        "species": {"dye": {"diffusivity": 1e-9}},
        "flow": {"viscosity": "1 cP", "density": "1 g/cc"},
        "subdomain": {"rock": {"method": "lbm", "image": image}},
        "boundary": {
            "xmin": {"type": "inflow", "value": 1, "velocity": ["25 um/s", 0]},
            "xmax": {"type": "outflow", "pressure": 0},
        },
    }
)

speed = np.linalg.norm(run.velocities("rock"), axis=1)
figure, panels = plt.subplots(2, sharex=True, layout="constrained")
for panel, name, values in zip(
    panels, ["speed (µm/s)", "dye"], [1e6 * speed, run.field("rock", "dye")], strict=True
):
    picture = run.image("rock", values)
    height, width = 1e3 * VOXEL * np.array(picture.shape)
    figure.colorbar(panel.imshow(picture, origin="lower", extent=(0, width, 0, height)), label=name)
    panel.set(facecolor="0.7", ylabel="y (mm)")
panels[1].set_xlabel("x (mm)")
figure.savefig("array_to_plot.png", dpi=150)
