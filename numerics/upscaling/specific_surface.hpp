// The area of an image's walls over its bulk volume.
#pragma once

#include "core/grid/footprint.hpp"
#include "core/grid/topology.hpp"
#include "core/problem/upscaled.hpp"

namespace poreweave {

/// Sets each block's specific surface. The area is that of the smooth wall, on which a lattice's
/// reactions act.
void find_specific_surfaces(const Topology& topology, std::span<Blocks> levels,
                            const Footprint* left_out);

}  // namespace poreweave
