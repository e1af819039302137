// The flow through an image alone, along an axis. Its sides are sealed, unless they are periodic.
#pragma once

#include "core/problem/flow_problem.hpp"
#include "numerics/voxel/pore_flux.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

/// The first axis whose two sides a case opens.
std::optional<int> flooded_axis(const FlowProblem& flow, int dimension);

// These two return the permeability, an area. Some pores must span the image. Only the problem's
// tolerance, steps and lattice viscosity matter. They throw RunError.

/// Also gives the `flow`, unless that is null. See FlowSetting for `smooth_walls`.
double stokes_permeability(const Topology& topology, int axis, bool smooth_walls,
                           const FlowProblem& problem, const ComputeBackend& backend,
                           PoreFlux* flow);
double lattice_boltzmann_permeability(const Topology& topology, int axis,
                                      const FlowProblem& problem, const ComputeBackend& backend);

/// For benchmarks: the lattice Boltzmann steps a second of a flow along x.
double lattice_flow_rate(const Topology& topology, const ComputeBackend& backend);

}  // namespace poreweave
