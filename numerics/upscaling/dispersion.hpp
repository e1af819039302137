// Longitudinal dispersion in an image's flow, from steady solves.
#pragma once

#include "core/problem/upscaled.hpp"
#include "numerics/linalg/laplace_engine.hpp"
#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// Adds an entry for this Péclet number to each block's dispersion along the flow's axis. `peclet`
/// is the mean pore velocity times the blocks' voxel, over the diffusivity. A block that conducts
/// must have its formation factor, and all the topology's pores must span the image. Throws
/// RunError.
void add_dispersion(const Topology& topology, const PoreFlux& flow, double peclet,
                    std::span<Blocks> levels, const LaplaceEngineFactory& make_engine);

}  // namespace poreweave
