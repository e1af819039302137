// Dispersion in an image's flow, and the mass transfer to its walls, from steady solves.
#pragma once

#include "core/problem/upscaled.hpp"
#include "numerics/linalg/laplace_engine.hpp"
#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// What is to be found at each Péclet number.
struct DispersionRequest {
  bool spreading = true;  // along the flow and across it
  bool film = true;
  bool is_reversed = false;  // the flow runs against the axis
  /// The voxels that windows resolve, or null. All that is found is of the rock outside them.
  std::shared_ptr<const Footprint> windows = {};
};

/// Adds an entry for this Péclet number to each block's dispersion along the flow's axis. `peclet`
/// is the rock's mean pore velocity times the blocks' voxel, over the diffusivity. The first level
/// is the whole image. A block that conducts must have its formation factor, and all the topology's
/// pores must span the image. Throws RunError.
void add_dispersion(const Topology& topology, const PoreFlux& flow, double peclet,
                    const DispersionRequest& request, std::span<Blocks> levels,
                    const LaplaceEngineFactory& make_engine);

}  // namespace poreweave
