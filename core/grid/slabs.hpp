// Deals a grid's layers out to the ranks. Every rank calls these.
#pragma once

#include "core/grid/grid.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {

/// For a grid that has its size: an equal slab of the last axis for each rank to fill in, all pore.
void allocate_slab(Grid& grid);

/// Once each rank has set its own sites: orders the axes, and gives each rank as many pores.
void partition_slabs(Grid& grid);

/// Once each rank has set its own sites: takes these cuts, and fetches the layers round them.
void cut_slabs(Grid& grid, std::vector<int> cuts);

/// Without that many layers at the lower and the upper end of each axis.
Grid trimmed(const Grid& grid, const Index3& lower, const Index3& upper);

/// An image with each voxel split that many ways along each axis.
Grid refined(const Grid& grid, int ways);

/// On all ranks together.
std::size_t count_pores(const Grid& grid);
inline double porosity_of(const Grid& grid) {
  return static_cast<double>(count_pores(grid)) / static_cast<double>(product(grid.size));
}

/// A sum over the pores, so that it does not depend on who has them.
std::uint64_t digest_of(const Grid& grid);

/// This rank's sites, layer after layer, a bit each. Each line along x starts a byte.
std::vector<std::uint8_t> packed_pores(const Grid& grid);
/// The inverse, which also fetches the layers round them.
void unpack_pores(std::span<const std::uint8_t> bytes, Grid& grid);

}  // namespace poreweave
