// Small cases that between them use all that a lattice can do.
#pragma once

#include "simulation/compute_backend.hpp"
#include "tests/support/manufactured.hpp"

namespace poreweave::test {

/// Two meshes round a lattice with grains, in a flow and with a source that change in time.
inline Case coupled_case(int dimension) {
  Case given = travelling_wave(dimension);
  given.slab("left", "fem", dimension, 0, 0.41, 0.1, 0.2)
      .slab("pores", "lbm", dimension, 0.3, 0.7, 0.04, 0.2)
      .slab("right", "fem", dimension, 0.6, 1, 0.13, 0.2)
      .set("subdomain.pores.substeps", 7)
      .set("species.v", "{diffusivity='0.05 + x*t', initial='x < 0.5'}")
      .flow(dimension, {"0.5*cos(9*t)", "0", "0"})
      .set("coupling", "{tolerance=1e-12, schedule='concurrent'}")
      .set("time", "{end=0.06, step=0.02}");
  if (dimension > 1) given.set("subdomain.pores.solid", "sin(60*x) * sin(45*y) > 0.7");
  return given;
}

inline Case two_lattices() { return coupled_case(2).slab("right", "lbm", 2, 0.55, 1, 0.05, 0.2); }

inline double distance_from_cpu(const Case& given) {
  return distance(solve(given, choose_backend("cuda")), solve(given, choose_backend("cpu")));
}

}  // namespace poreweave::test
