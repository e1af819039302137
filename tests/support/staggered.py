"""Stokes flow on a staggered grid by a dense solve, as an oracle for small images.

It shares only the model with the product: a wall lies half a cell from a face along it, also where
the next face is half solid, and the normal stress at each end is the pressure there.
"""

import numpy as np


def permeability(solid):
    """Along the last axis, in voxels squared, with no-slip sides."""
    length = solid.shape[-1]
    pores = {site: k for k, site in enumerate(map(tuple, np.argwhere(~solid)))}

    def moved(site, axis, step):
        return tuple(x + step * (a == axis) for a, x in enumerate(site))

    def is_open(site):
        inside = (*site[:-1], min(max(site[-1], 0), length - 1))
        return inside in pores and -1 <= site[-1] <= length

    faces = {}  # by the site below, and the axis
    for site in pores:
        for axis in range(solid.ndim):
            for low in [site, moved(site, axis, -1)]:
                if is_open(low) and is_open(moved(low, axis, 1)):
                    faces.setdefault((low, axis), len(pores) + len(faces))
    matrix = np.zeros((len(pores) + len(faces),) * 2)
    load = np.zeros(len(matrix))
    for (low, axis), row in faces.items():
        cells = [(low, -1), (moved(low, axis, 1), 1)]
        depth = sum(cell in pores for cell, _ in cells) / 2
        load[row] = low[-1] == -1
        for cell, sign in cells:
            if cell in pores:
                matrix[row, pores[cell]] = matrix[pores[cell], row] = sign
        for along in range(solid.ndim):
            for cell, step in cells:
                other = moved(low, along, step)
                if (along == axis and cell not in pores) or (
                    along != axis and along == solid.ndim - 1 and not 0 <= other[-1] < length
                ):
                    continue
                weight = 1 if along == axis else depth
                joined = (other, axis) in faces
                matrix[row, row] += weight * (1 if joined or along == axis else 2)
                if joined:
                    matrix[row, faces[other, axis]] -= weight
    # The small term holds the pressure of closed pockets.
    matrix[range(len(pores)), range(len(pores))] = -1e-13
    return load @ np.linalg.solve(matrix, load) * length**2 / solid.size
