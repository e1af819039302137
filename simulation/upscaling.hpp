// Porosity, permeability and formation factor of a pore space.
#pragma once

#include "core/flow/flow_problem.hpp"
#include "core/upscaled.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

struct UpscaleRequest {
  std::array<bool, 3> axes{true, true, true};
  bool permeability = true;
  bool diffusion = true;
  bool periodic = false;             // otherwise the side faces are sealed
  FlowProblem flow{"", 1, 1, 2e-4};  // only its tolerance, steps and lattice viscosity matter
  /// Told of each axis as it is done.
  std::function<void(const Upscaled&, int axis)> on_axis;
};

/// `grid` is of voxels. Throws RunError if a solve does not converge.
Upscaled upscale(const Grid& grid, const UpscaleRequest& request, const ComputeBackend& backend);

/// Gives the meshes that ask for it the coefficients of a lattice. Throws InputError if that is
/// blocked.
void upscale_media(const Problem& problem, RunState& run, const ComputeBackend& backend);

/// The substeps a second of the flow that finds an image's permeability.
double flow_rate(std::shared_ptr<const Grid> grid, const ComputeBackend& backend);

}  // namespace poreweave
