// The area of an image's walls over its bulk volume.
#pragma once

#include "core/grid/topology.hpp"
#include "core/problem/upscaled.hpp"

namespace poreweave {

/// Sets that of each block. It is the area of the smooth wall, on which a lattice's reactions act.
void find_specific_surfaces(const Topology& topology, std::span<Blocks> levels);

}  // namespace poreweave
