// Sums over the pores of each block of an image, on all ranks.
#pragma once

#include "core/problem/upscaled.hpp"
#include "core/ranks/collectives.hpp"
#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// The cells that each of the blocks' voxels is split into, along an axis.
inline int refinement(const Topology& topology, const Blocks& blocks) {
  return topology.size()[0] / blocks.size[0];
}

inline double cells_of(const Topology& topology, const Blocks& blocks, std::size_t block) {
  return static_cast<double>(product(blocks.size_of(block))) *
         std::pow(refinement(topology, blocks), topology.grid().dimension);
}

/// By block: the sums of `term(node, site)`, which gives a std::array of doubles.
template <class Term>
auto block_sums(const Topology& topology, const Blocks& blocks, const Term& term) {
  using Values = decltype(term(0, Index3{}));
  constexpr std::size_t count = std::tuple_size_v<Values>;
  const int ways = refinement(topology, blocks);
  std::vector<double> all(count * blocks.properties.size());
  topology.for_each_node([&](int node, const Index3& site) {
    std::size_t next = count * blocks.at({site[0] / ways, site[1] / ways, site[2] / ways});
    for (const double value : term(node, site)) all[next++] += value;
  });
  ranks::sum_in_place(all);
  std::vector<Values> sums(blocks.properties.size());
  for (std::size_t k = 0; k < all.size(); ++k) sums[k / count][k % count] = all[k];
  return sums;
}

/// By block: the share of it that the topology's pores take.
std::vector<double> block_porosities(const Topology& topology, const Blocks& blocks);

/// By block: its mean flux, over the mean gradient in its layer of blocks. That gradient is the
/// layer's dissipation over its flux, so layers in series have the image's conductivity.
std::vector<double> block_conductivities(const Topology& topology, const Blocks& blocks,
                                         const PoreFlux& flux);

}  // namespace poreweave
