"""The peers' side of peers.py. Each prints one figure."""

import sys
import time


def best_time(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def lbmpy(stencil_name, edge):
    """Million updates a second: in place, TRT, with no boundaries at all."""
    import lbmpy as lb
    import numpy as np
    import pystencils as ps
    from lbmpy.advanced_streaming import Timestep

    edge = int(edge)
    stencil = lb.LBStencil(stencil_name)
    shape = (edge + 2,) * 3 + (stencil.Q,)
    values = np.full(shape, 1 / stencil.Q, order="F")
    field = ps.Field.create_from_numpy_array("f", values, index_dimensions=1)
    best = 0
    for vectors in [True, False]:
        settings = ps.CreateKernelConfig(target=ps.Target.auto_cpu() if vectors else ps.Target.CPU)
        settings.cpu.openmp.enable = True
        settings.cpu.vectorize.enable = vectors
        settings.cpu.vectorize.assume_inner_stride_one = vectors
        kernels = []
        for parity in [Timestep.EVEN, Timestep.ODD]:
            method = lb.LBMConfig(
                stencil=stencil,
                method=lb.Method.TRT,
                relaxation_rate=1.2,
                streaming_pattern="aa",
                timestep=parity,
            )
            options = lb.LBMOptimisation(symbolic_field=field, cse_global=True)
            kernels.append(
                lb.create_lb_function(lbm_config=method, lbm_optimisation=options, config=settings)
            )
        seconds = best_time(lambda kernels=kernels: [kernel(f=values) for kernel in kernels], 6)
        best = max(best, 2 * edge**3 / seconds / 1e6)
    return best


def taufactor(image):
    """Seconds for the x axis."""
    import numpy as np
    import taufactor as tau

    pores = (np.fromfile(image, "u1").reshape(128, 128, 128).T == 0).astype("u1")
    return best_time(
        lambda: tau.Solver(pores, device="cpu").solve(verbose=False, conv_crit=1e-3), 1
    )


def fenics(dimension, cells, speed):
    """Seconds a Crank-Nicolson step, factors kept, with the best of its direct solvers."""
    import dolfin as d

    counts = [int(cells)] * int(dimension)
    mesh = d.UnitSquareMesh(*counts) if len(counts) == 2 else d.UnitCubeMesh(*counts)
    space = d.FunctionSpace(mesh, "P", 1)
    u, w = d.TrialFunction(space), d.TestFunction(space)
    transport = (
        5e-4 * (d.inner(d.grad(u), d.grad(w)) - d.Constant(float(speed)) * u * w.dx(0)) * d.dx
    )
    left, right = d.assemble(u * w * d.dx + transport), d.assemble(u * w * d.dx - transport)
    state = d.Function(space).vector()
    state[:] = 1
    times = []
    for method in sorted({"umfpack", "mumps", "superlu_dist"} & set(d.lu_solver_methods())):
        solver = d.LUSolver(left, method)
        solver.parameters["symmetric"] = float(speed) == 0 and method == "mumps"
        times.append(best_time(lambda solver=solver: solver.solve(state, right * state), 6))
    return min(times)


print(globals()[sys.argv[1]](*sys.argv[2:]))
