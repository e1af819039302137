#include "numerics/upscaling/block_sums.hpp"

#include "core/assert.hpp"

namespace poreweave {
namespace {

/// By block: the boxes of a footprint, cut to that block.
std::vector<std::vector<VoxelBox>> parts_by_block(const Footprint& footprint,
                                                  const Blocks& blocks) {
  std::vector<std::vector<VoxelBox>> parts(blocks.properties.size());
  for (const VoxelBox& box : footprint.boxes()) {
    for (std::size_t block = 0; block < parts.size(); ++block) {
      VoxelBox part;
      bool is_empty = false;
      for (int axis = 0; axis < 3; ++axis) {
        const int low = unflatten(block, blocks.counts)[axis] * blocks.edge;
        part.low[axis] = std::max(box.low[axis], low);
        part.high[axis] = std::min(box.high[axis], low + blocks.size_of(block)[axis]);
        is_empty = is_empty || part.high[axis] <= part.low[axis];
      }
      if (!is_empty) parts[block].push_back(part);
    }
  }
  return parts;
}

double voxels_in(std::span<const VoxelBox> boxes) {
  double sum = 0;
  for (const auto& [low, high] : boxes)
    sum += 1.0 * (high[0] - low[0]) * (high[1] - low[1]) * (high[2] - low[2]);
  return sum;
}

}  // namespace

std::shared_ptr<const Footprint> in_shared_blocks(const Footprint& windows, const Blocks& blocks) {
  constexpr double least_rock = 0.25;  // of a block; a thinner slice may well have no pores
  std::vector<VoxelBox> boxes;
  for (std::size_t block = 0; const std::vector<VoxelBox>& own : parts_by_block(windows, blocks)) {
    if (voxels_in(own) <= (1 - least_rock) * static_cast<double>(product(blocks.size_of(block++))))
      boxes.insert(boxes.end(), own.begin(), own.end());
  }
  return boxes.empty() ? nullptr : std::make_shared<const Footprint>(blocks.size, boxes);
}

std::vector<double> block_cells(const Topology& topology, const Blocks& blocks,
                                const Footprint* left_out) {
  const double cells_a_voxel = std::pow(refinement(topology, blocks), topology.grid().dimension);
  PW_ASSERT(left_out == nullptr || cells_a_voxel == 1);
  std::vector<double> cells(blocks.properties.size());
  const auto parts = left_out != nullptr && cells.size() > 1
                         ? parts_by_block(*left_out, blocks)
                         : std::vector<std::vector<VoxelBox>>(cells.size());
  for (std::size_t block = 0; block < cells.size(); ++block)
    cells[block] = cells_a_voxel * static_cast<double>(product(blocks.size_of(block))) -
                   voxels_in(parts[block]);
  return cells;
}

std::vector<double> block_porosities(const Topology& topology, const Blocks& blocks,
                                     const Footprint* left_out) {
  const std::vector<double> cells = block_cells(topology, blocks, left_out);
  std::vector<double> porosities;
  for (const auto& [pores] :
       block_sums(topology, blocks, left_out,
                  [](int /*node*/, const Index3& /*site*/) { return std::array{1.0}; }))
    porosities.push_back(pores / cells[porosities.size()]);
  return porosities;
}

std::vector<double> block_conductivities(const Topology& topology, const Blocks& blocks,
                                         const Footprint* left_out, const PoreFlux& flux) {
  const std::vector<double> cells = block_cells(topology, blocks, left_out);
  const auto sums = block_sums(topology, blocks, left_out, [&](int node, const Index3& site) {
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
    const double gradient = std::fmax(works[layer] / fluxes[layer], least_gradient);
    conductivities.push_back(std::max(0.0, sums[block][0]) / cells[block] / gradient);
  }
  return conductivities;
}

}  // namespace poreweave
