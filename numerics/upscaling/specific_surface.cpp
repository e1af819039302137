#include "numerics/upscaling/specific_surface.hpp"

#include "core/grid/mask.hpp"
#include "numerics/lbm/transport/wall_links.hpp"
#include "numerics/upscaling/block_sums.hpp"

namespace poreweave {

// The staircase's faces are all counted. Normals are slow to find, so the smooth wall's share of
// their area comes from a sample, which gives it to about 0.3%.
void find_specific_surfaces(const Topology& topology, std::span<Blocks> levels,
                            const Footprint* left_out) {
  constexpr double sample_faces = 15'000;
  const Grid& grid = topology.grid();
  std::vector<std::uint8_t> faces(topology.nodes());
  topology.for_each_node([&](int node, const Index3& site) {
    for (int side = 0; side < 2 * grid.dimension; ++side) {
      const Index3 beside = stepped(site, side ^ 1);
      if (!topology.touches(site, side) && topology.node_at(beside) < 0 &&
          (!grid.mask || grid.mask->contains(beside)))
        ++faces[node];
    }
  });
  const double share =
      sample_faces / ranks::sum(std::reduce(faces.begin(), faces.end(), 1.0 / ranks::count()));
  double sampled = 0;
  double smooth = 0;
  topology.for_each_node([&](int node, const Index3& site) {
    if (faces[node] == 0) return;
    std::uint64_t hash = (flatten(site, grid.size) + 1) * 0x9e3779b97f4a7c15;
    hash = (hash ^ hash >> 31U) * 0xbf58476d1ce4e5b9;
    if (std::ldexp(static_cast<double>(hash >> 11U), -53) >= share) return;
    for (int side = 0; side < 2 * grid.dimension && grid.mask; ++side) {
      if (!grid.mask->contains(stepped(site, side))) return;  // the sleeve would count
    }
    sampled += faces[node];
    smooth += smooth_wall_area(topology, site);
  });
  const double ratio = ranks::sum(smooth) / std::max(1.0, ranks::sum(sampled));
  for (Blocks& blocks : levels) {
    const std::vector<double> cells = block_cells(topology, blocks, left_out);
    const auto sums = block_sums(topology, blocks, left_out, [&](int node, const Index3& /*site*/) {
      return std::array{1.0 * faces[node]};
    });
    for (std::size_t block = 0; block < sums.size(); ++block)
      blocks.properties[block].specific_surface =
          ratio * sums[block][0] / cells[block] / grid.spacing;
  }
}

}  // namespace poreweave
