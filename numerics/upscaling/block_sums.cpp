#include "numerics/upscaling/block_sums.hpp"

namespace poreweave {

std::vector<double> block_porosities(const Topology& topology, const Blocks& blocks) {
  std::vector<double> porosities;
  for (const auto& [pores] : block_sums(
           topology, blocks, [](int /*node*/, const Index3& /*site*/) { return std::array{1.0}; }))
    porosities.push_back(pores / cells_of(topology, blocks, porosities.size()));
  return porosities;
}

std::vector<double> block_conductivities(const Topology& topology, const Blocks& blocks,
                                         const PoreFlux& flux) {
  const auto sums = block_sums(topology, blocks, [&](int node, const Index3& site) {
    double along = 0;
    double work = 0;
    flux.for_each_face(topology, node, site, [&](const PoreFlux::Face& face) {
      if (face.axis() == flux.axis) along += face.sign() * face.outflow / 2;
      work += face.outflow * flux.drop(node, face) / (face.other >= 0 ? 2 : 1);
    });
    return std::array{along, work};
  });
  const auto layer_of = [&](std::size_t block) {
    return unflatten(block, blocks.counts)[flux.axis];
  };
  std::vector<double> fluxes(blocks.counts[flux.axis]);
  std::vector<double> works(fluxes.size());
  for (std::size_t block = 0; block < sums.size(); ++block) {
    fluxes[layer_of(block)] += sums[block][0];
    works[layer_of(block)] += sums[block][1];
  }
  std::vector<double> conductivities;
  for (std::size_t block = 0; block < sums.size(); ++block) {
    const int layer = layer_of(block);
    // In a layer of wide pores the dissipation may be lost in the solver's error.
    constexpr double least_gradient = 1e-4;  // where the whole image has 1
    const double gradient = std::max(works[layer] / fluxes[layer], least_gradient);
    conductivities.push_back(std::max(0.0, sums[block][0]) / cells_of(topology, blocks, block) /
                             gradient);
  }
  return conductivities;
}

}  // namespace poreweave
