// Upscaling: finds the porosity, permeability, formation factor and dispersion of a pore space.
#pragma once

#include "core/run/state.hpp"
#include "numerics/upscaling/dispersion.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

/// The diffusion and the flow through one sample along one axis, as far as they have been solved.
struct AxisSolves {
  int axis = 0;
  std::optional<double> formation_factor = {};
  std::optional<double> permeability = {};
  PoreFlux diffusion = {};
  PoreFlux flow = {};
};

struct UpscaleRequest {
  static constexpr double default_tolerance = 2e-4;  // of the speeds; far below a scan's grid error

  std::array<bool, 3> axes{true, true, true};
  bool permeability = true;
  bool diffusion = true;
  std::vector<double> peclets;  // of the dispersion
  DispersionRequest dispersion;
  bool periodic = false;      // otherwise the side faces are sealed
  bool smooth_walls = false;  // see FlowSetting
  int refine = 1;
  std::vector<int> block_edges;  // in voxels
  /// Voxels that count for none of the blocks' porosities, surfaces and conductivities, or null.
  std::shared_ptr<const Footprint> left_out;
  /// Unless it is null, the solves along its axis are taken from here, or else left here for
  /// another request about the same sample.
  AxisSolves* kept = nullptr;
  /// Only its tolerance, steps, equations and lattice viscosity matter.
  FlowProblem flow{"", 1, 1, default_tolerance};
  /// It is called after each axis, with the results so far.
  std::function<void(const Upscaled&, int axis)> on_axis;
};

/// `grid` is of voxels. Throws RunError if a solve does not converge.
Upscaled upscale(const Grid& grid, const UpscaleRequest& request, const ComputeBackend& backend);

/// A lattice's pores without padding, and with a voxel for each node but the last along an axis.
Grid as_sample(const Grid& grid);

/// The permeability of `as_sample(pores)`, with the lattice's periodic sides. There is none if no
/// wall resists the flow, or if a mask's cross-section changes along the axis.
std::optional<double> lattice_permeability(const Grid& pores, const std::array<bool, 3>& wraps,
                                           int axis, const ComputeBackend& backend);

}  // namespace poreweave
