// Deals a grid's layers out to the ranks. All ranks call these together, except `packed_pores`. A
// new grid goes through `allocate_slab`, then has its solid marked, then `partition_slabs`.
#pragma once

#include "core/grid/grid.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {

class Topology;

/// Gives each rank an equal slab of the last axis, all pore. The grid must have its size, and no
/// cuts yet.
void allocate_slab(Grid& grid);

/// Once each rank has set its own sites: orders the axes, and moves the cuts so that the ranks have
/// about equal numbers of pores.
void partition_slabs(Grid& grid);

/// Once each rank has set its own sites: moves the slabs to these cuts (see Grid::cuts), and
/// fetches the layers round each slab.
void cut_slabs(Grid& grid, std::vector<int> cuts);

/// A copy of the grid without that many layers at the lower and the upper end of each axis.
Grid trimmed(const Grid& grid, const Index3& lower, const Index3& upper);

/// An image with each voxel split that many ways along each axis.
Grid refined(const Grid& grid, int ways);

/// The number of pores in the grid's footprint, over all ranks.
std::size_t count_pores(const Grid& grid);
inline double porosity_of(const Grid& grid) {
  const std::size_t sites = grid.footprint ? grid.footprint->voxels() : product(grid.size);
  return static_cast<double>(count_pores(grid)) / static_cast<double>(sites);
}
/// The pores' share of a lattice's volume, in which a node on a side stands for part of a cell.
double porosity_of(const Topology& topology);

/// A hash of the pores' positions. It is a sum, so it does not depend on the number of ranks.
std::uint64_t digest_of(const Grid& grid);

/// This rank's sites, layer after layer, a bit each. Each line along x starts a byte.
std::vector<std::uint8_t> packed_pores(const Grid& grid);
/// Sets this rank's sites from what `packed_pores` gave, and fetches the layers round them.
void unpack_pores(std::span<const std::uint8_t> bytes, Grid& grid);

}  // namespace poreweave
