"""A slow and plain lattice, as an oracle for the permeability of an image.

It shares only the model with the product: Stokes flow on D3Q19, two relaxation times with the
product 3/16, and no link between pores that share only an edge. It keeps two arrays, and has no
pressure boundary: the sample is joined to its mirror image, and driven by a force.
"""

import itertools

import numpy as np

VELOCITIES = np.array([e for e in itertools.product([-1, 0, 1], repeat=3) if np.abs(e).sum() < 3])
WEIGHTS = np.array([1 / 3, 1 / 18, 1 / 36])[np.abs(VELOCITIES).sum(axis=1), None]


def sources(pore):
    """By direction and pore: the flat index of the population that streams there."""
    count = pore.sum()
    number = np.full(pore.shape, -1)
    number[pore] = np.arange(count)

    def behind(step):
        return np.roll(number, step, (0, 1, 2))[pore]

    table = []
    for i, e in enumerate(VELOCITIES):
        by_a_face = np.any([behind(step) >= 0 for step in np.diag(e) if step.any()], axis=0)
        joined = (behind(e) >= 0) & (by_a_face | (not e.any()))
        opposite = len(VELOCITIES) - 1 - i
        table.append(np.where(joined, i * count + behind(e), opposite * count + np.arange(count)))
    return np.array(table)


def permeability(solid, viscosity=0.05):
    """Along the last axis, in voxels squared, with no-slip sides."""
    pore = np.pad(~np.concatenate([solid, solid[..., ::-1]], axis=2), [(0, 1), (0, 1), (0, 0)])
    table = sources(pore)
    even_rate = 1 / (0.5 + 3 * viscosity)
    odd_rate = 1 / (0.5 + 3 / 16 / (3 * viscosity))
    # A unit force. Everything is linear, so the collision is one matrix.
    force = 3 * WEIGHTS * VELOCITIES[:, 2:]
    identity = np.eye(len(VELOCITIES))
    collision = (
        identity
        - even_rate * ((identity + identity[::-1]) / 2 - WEIGHTS)
        - odd_rate * ((identity - identity[::-1]) / 2 - 3 * WEIGHTS * VELOCITIES @ VELOCITIES.T)
    )
    f = -force / 2 * np.ones(table.shape)  # at rest
    found = []
    while len(found) < 3 or abs(found[-1] / found[-3] - 1) > 1e-6:
        flux = 0
        for _ in range(100):  # the mean over steps is free of the checkerboard mode
            f = (collision @ f + force).ravel()[table]
            flux += (VELOCITIES[:, 2] @ f + 0.5).sum() / 100
        found.append(viscosity * flux / (2 * solid.size))
    return found[-1]
