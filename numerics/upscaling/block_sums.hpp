// Sums over the pores of each block of an image, on all ranks.
#pragma once

#include "core/grid/footprint.hpp"
#include "core/problem/upscaled.hpp"
#include "core/ranks/collectives.hpp"
#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// The cells that each of the blocks' voxels is split into, along an axis.
inline int refinement(const Topology& topology, const Blocks& blocks) {
  return topology.size()[0] / blocks.size[0];
}

// The cells in `left_out` count for no block. It may be null, and the whole image keeps them.

/// By block: the number of its cells.
std::vector<double> block_cells(const Topology& topology, const Blocks& blocks,
                                const Footprint* left_out);

/// By block: the sums of `term(node, site)`, which gives a std::array of doubles.
template <class Term>
auto block_sums(const Topology& topology, const Blocks& blocks, const Footprint* left_out,
                const Term& term) {
  using Values = decltype(term(0, Index3{}));
  constexpr std::size_t count = std::tuple_size_v<Values>;
  const int ways = refinement(topology, blocks);
  std::vector<double> all(count * blocks.properties.size());
  topology.for_each_node([&](int node, const Index3& site) {
    if (left_out != nullptr && blocks.properties.size() > 1 && left_out->contains(site)) return;
    std::size_t next = count * blocks.at({site[0] / ways, site[1] / ways, site[2] / ways});
    for (const double value : term(node, site)) all[next++] += value;
  });
  ranks::sum_in_place(all);
  std::vector<Values> sums(blocks.properties.size());
  for (std::size_t k = 0; k < all.size(); ++k) sums[k / count][k % count] = all[k];
  return sums;
}

/// By block: the share of it that the topology's pores take.
std::vector<double> block_porosities(const Topology& topology, const Blocks& blocks,
                                     const Footprint* left_out);

/// By block: its mean flux, over the mean gradient in its layer of blocks. That gradient is the
/// layer's dissipation over its flux, so layers in series have the image's conductivity.
std::vector<double> block_conductivities(const Topology& topology, const Blocks& blocks,
                                         const Footprint* left_out, const PoreFlux& flux);

/// The part of the `windows` in the blocks that they share with enough rock to measure. It is null
/// if there is none.
std::shared_ptr<const Footprint> in_shared_blocks(const Footprint& windows, const Blocks& blocks);

}  // namespace poreweave
