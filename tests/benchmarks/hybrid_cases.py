"""The cases of hybrids.py, in pairs: NAME_resolved.toml and NAME_hybrid.toml."""

import numpy as np
import tifffile

VOXEL, GRAIN = 1e-5, 16  # of the packs: metres, and voxels
DIFFUSIVITY = 1e-9
ACID, MOLAR_VOLUME = 10, 3.69e-5  # mol/m3 at the inlet, and calcite's m3/mol


def pack(length, width, rng):
    """Discs that do not touch, the largest first, at a porosity near 0.6. It is True in them."""
    y, x = np.mgrid[:width, :length] + 0.5
    room = np.full(x.shape, np.inf)  # the distance to the nearest disc
    for radius in np.sort(rng.uniform(5, 11, length * width // 490))[::-1]:
        free = np.flatnonzero(room > radius + 2)
        if free.size:
            centre = rng.choice(free)
            room = np.minimum(room, np.hypot(x - x.flat[centre], y - y.flat[centre]) - radius)
    return room < 0


def rough(shape, rng):
    """A self-affine surface with a Hurst exponent of 0.8, a mean of 0 and a deviation of 1."""
    waves = np.sqrt(sum(k**2 for k in np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij")))
    waves.flat[0] = np.inf
    spectrum = np.fft.fftn(rng.normal(size=shape)) / waves ** (0.8 + len(shape) / 2)
    heights = np.fft.ifftn(spectrum).real
    return heights / heights.std()


def fractured(solid, middle, aperture):
    """Opens a fracture across the array's first axis."""
    heights = np.arange(len(solid)).reshape(-1, *[1] * (solid.ndim - 1)) + 0.5
    return solid & (abs(heights - middle) > aperture / 2)


def flood(rate, inflow):
    return f"""
        flow = {{ viscosity = 1e-3, density = 1000 }}
        boundary.xmin = {{ type = "inflow", flow_rate = {rate}, value = {inflow} }}
        boundary.xmax = {{ type = "outflow", pressure = 0 }}
    """


def solutes(*names):
    return "".join(f"species.{name}.diffusivity = {DIFFUSIVITY}\n" for name in names)


def tracer(rate, seconds):
    return flood(rate, 1) + solutes("T") + f"time = {{ end = {seconds}, step = 0.5 }}\n"


def on_walls(equation, rate, seconds):
    law = f"equation = '{equation}', on = 'solid', rate = '{rate}', molar_volume = {MOLAR_VOLUME}"
    return f"""
        reaction = [{{ {law} }}]
        time = {{ mode = "quasi-steady", end = {seconds} }}
        output.every = {seconds / 4}
    """


def acid(rate, constant, retreat):
    """Walls in fresh acid retreat by so many metres."""
    seconds = retreat / (constant * ACID * MOLAR_VOLUME)
    return flood(rate, ACID) + solutes("H") + on_walls("H ->", f"{constant}*H", seconds)


def side_by_side(rate, width, value, *products):
    middle = width * VOXEL / 2
    waters = [f"A = '{value}*(y < {middle})'", f"B = '{value}*(y >= {middle})'"]
    waters += [f"{name} = 0" for name in products]
    return flood(rate, f"{{ {', '.join(waters)} }}") + solutes("A", "B", *products)


def write_pair(folder, name, solid, physics, *, window, block=32, voxel=VOXEL, medium=None):
    """`window` is a range of the last axis, or a formula. `medium` replaces the scan's."""
    np.save(folder / f"{name}.npy", solid)
    image = f"file = '{name}.npy', pore = 0, voxel = {voxel}"
    pores = f"[subdomain.pores]\nmethod = 'lbm'\nimage = {{ {image} }}\n"
    (folder / f"{name}_resolved.toml").write_text(physics + pores)
    if isinstance(window, str):
        pores += f"resolve = '{window}'\n"
    else:
        *sides, _ = solid.shape[::-1]
        crop = f"min = {[0] * len(sides) + [window[0]]}, max = {[*sides, window[1]]}"
        pores = pores.replace(image, f"{image}, crop = {{ {crop} }}")
    medium = medium or f"medium = {{ image = {{ {image} }}, block = {block} }}\n"
    rock = f"[subdomain.rock]\nmethod = 'fem'\n{medium}"
    (folder / f"{name}_hybrid.toml").write_text(physics + pores + rock)


def write_packs(folder, seed):
    rng = np.random.default_rng(seed)

    def flux(peclet):
        return peclet * DIFFUSIVITY / (GRAIN * VOXEL)

    def with_fracture(width, slope=0.0):
        middle = width / 2 + slope * (np.arange(256) - 128) + 3 * rough((256,), rng)
        return fractured(pack(256, width, rng), middle, 20 + 2 * rough((256,), rng))

    rate, solid = flux(10) * 192 * VOXEL, with_fracture(192)
    write_pair(folder, "fracture_tracer", solid, tracer(rate, 40), window=(64, 128))
    etching = acid(rate, flux(10) / 2, 5 * VOXEL)
    write_pair(folder, "fracture_acid", solid, etching, window=(64, 128))
    along = f"abs(y - x/2 - {32 * VOXEL}) < {32 * VOXEL}"
    write_pair(folder, "oblique_tracer", with_fracture(192, 0.5), tracer(rate, 40), window=along)

    mixing = side_by_side(flux(20) * 256 * VOXEL, 256, 1, "C")
    mixing += "time.mode = 'steady'\nreaction = [{ equation = 'A + B -> C', rate = 'instant' }]\n"
    write_pair(folder, "mixing", pack(384, 256, rng), mixing, window=(96, 160), block=64)
    clogging = side_by_side(rate, 192, 10) + on_walls("-> A + B", "-1e-4*max(A*B - 1, 0)", 36000)
    write_pair(folder, "clogging", pack(160, 192, rng), clogging, window=(64, 128))

    # The mesh takes its medium from a fifth of the matrix, which lies below the fracture.
    rate, solid = flux(4) * 960 * VOXEL, with_fracture(960)
    np.save(folder / "sample.npy", solid[192:384])
    medium = f"""
        box = {{ min = [0, 0], max = {[256 * VOXEL, 960 * VOXEL]} }}
        spacing = {8 * VOXEL}
        medium.image = {{ file = 'sample.npy', pore = 0, voxel = {VOXEL} }}
    """
    write_pair(folder, "wide_tracer", solid, tracer(rate, 60), window=(448, 512), medium=medium)
    etching = acid(rate, 1.25 * flux(4), 5 * VOXEL)
    write_pair(folder, "wide_acid", solid, etching, window=(448, 512), medium=medium)


def write_fracture_in_berea(folder, scan, seed):
    """A fracture 6 voxels wide through the middle of 128 x 64 x 400 voxels. If it took all of the
    flow, its Peclet number would be 100. Its Damkohler number is 0.3, both on the aperture."""
    rng = np.random.default_rng(seed)
    voxel, aperture, shape = 5.345e-6, 6, (64, 128)
    rock = tifffile.imread(scan)[:, 168:232, 136:264] != 0
    solid = fractured(rock, 200 + 1.5 * rough(shape, rng), aperture + 1.2 * rough(shape, rng))
    constant = 0.3 * DIFFUSIVITY / (aperture * voxel)
    physics = acid(100 * DIFFUSIVITY * shape[0] * voxel, constant, 4 * voxel)
    write_pair(folder, "berea", solid, physics, window=(188, 212), voxel=voxel)


def write_flows(folder, name, solid):
    """A cube of pores alone, between two meshes, and within one. It gives the three cases."""
    np.save(folder / f"{name}.npy", solid)
    edge, across = len(solid) * VOXEL, solid.ndim - 1
    alone = (
        flood(1e-9 * edge**across, 1)
        + solutes("T")
        + "time = { end = 1e-6, step = 1e-6 }\n[subdomain.pores]\nmethod = 'lbm'\n"
        + f"image = {{ file = '{name}.npy', pore = 0, voxel = {VOXEL} }}\n"
    )
    cases = []
    for margin in [None, 0, edge]:
        cases.append(folder / f"{name}_{len(cases)}.toml")
        text = alone
        if margin is not None:
            low, high = [-edge] + [-margin] * across, [2 * edge] + [edge + margin] * across
            text += f"[subdomain.rock]\nmethod = 'fem'\nbox = {{ min = {low}, max = {high} }}\n"
            text += f"spacing = {GRAIN * VOXEL}\npermeability = {1e-12 if across > 1 else 1e-10}\n"
        cases[-1].write_text(text)
    return cases
