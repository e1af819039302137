// A lattice's geometry: where its sites are, and which of them are pore.
//
// Its layers along the slowest axis are cut into a slab for each rank, which holds the pores of
// that slab and of a few layers round it; see slabs.hpp.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/geometry/indices.hpp"
#include "core/geometry/point.hpp"
#include "core/grid/footprint.hpp"
#include "core/ranks/ranks.hpp"

namespace poreweave {

struct Mask;

struct Grid {
  int dimension = 0;
  Index3 size{1, 1, 1};
  Box bounds;
  double spacing = 0;
  /// Sites are the centres of voxels; otherwise the outermost lie on the faces of `bounds`.
  bool voxels = false;
  bool samples_a_shape = false;  // its voxels are samples of a smooth solid, and not an image's
  std::vector<bool> pore;        // by site that this rank holds, x fastest
  Index3 padding{};              // the layers of open fluid that were put round an image
  Index3 order{0, 1, 2};         // the axes in which nodes are numbered, fastest first
  /// The mineral at each site of the whole grid, or null without minerals. See `mineral_at`.
  std::shared_ptr<const std::vector<std::int8_t>> minerals;
  /// The sample's voxels in the image without its padding, or null. All outside the mask is solid.
  std::shared_ptr<const Mask> mask;
  /// The voxels that a window of blocks resolves, or null if that is all. The others have no nodes,
  /// but `pore` still tells their shape.
  std::shared_ptr<const Footprint> footprint;

  // These describe the slabs. `cuts` is empty on a single rank.
  std::vector<int> cuts;  // each rank's first layer, and then the number of layers
  std::vector<int> rows;  // by layer: its place among those held, or -1
  Index3 held_size{};     // the shape of `pore`

  [[nodiscard]] Point position(const Index3& site) const {
    Point x;
    for (int axis = 0; axis < dimension; ++axis) {
      x[axis] = voxels ? bounds.min[axis] + (site[axis] + 0.5) * spacing
                       : std::lerp(bounds.min[axis], bounds.max[axis],
                                   static_cast<double>(site[axis]) / (size[axis] - 1));
    }
    return x;
  }
  /// The space that a site stands for.
  [[nodiscard]] Box cell(const Index3& site) const {
    return Box::around(position(site), diagonal(dimension, spacing / 2)).within(bounds);
  }
  [[nodiscard]] double cell_volume() const { return std::pow(spacing, dimension); }
  [[nodiscard]] bool has_smooth_walls() const { return !voxels || samples_a_shape; }

  /// Whether the footprint has a site of the grid.
  [[nodiscard]] bool resolves(const Index3& site) const {
    return !footprint || footprint->contains(site);
  }
  /// Of the footprint, pores and solid together.
  [[nodiscard]] double volume() const {
    return footprint ? static_cast<double>(footprint->voxels()) * cell_volume()
                     : bounds.volume(dimension);
  }
  /// The space that some of its voxels fill.
  [[nodiscard]] Box box_of(const VoxelBox& part) const {
    Box box = bounds;
    for (int axis = 0; axis < dimension; ++axis) {
      box.min[axis] =
          std::lerp(bounds.min[axis], bounds.max[axis], 1.0 * part.low[axis] / size[axis]);
      box.max[axis] =
          std::lerp(bounds.min[axis], bounds.max[axis], 1.0 * part.high[axis] / size[axis]);
    }
    return box;
  }
  /// A few boxes that make up the footprint, and do not overlap.
  [[nodiscard]] std::vector<Box> boxes() const {
    if (!footprint) return {bounds};
    std::vector<Box> all;
    for (const VoxelBox& part : footprint->boxes()) all.push_back(box_of(part));
    return all;
  }

  /// A site's mineral, as its index in Mechanism::minerals, or -1 for any other solid. A pore has
  /// the mineral of the nearest solid.
  [[nodiscard]] int mineral_at(const Index3& site) const {
    return minerals ? (*minerals)[flatten(site, size)] : -1;
  }

  // These three take only a site that this rank `holds`. Its place is its index in `pore`.
  [[nodiscard]] bool is_pore(const Index3& site) const { return pore[place(site)]; }
  void set_pore(const Index3& site, bool open) { pore[place(site)] = open; }
  [[nodiscard]] std::size_t place(Index3 site) const {
    if (cuts.empty()) return flatten(site, size);
    site[split_axis()] = rows[site[split_axis()]];
    return flatten(site, held_size);
  }

  /// The distance in `pore` from a site to the next along an axis, within a slab.
  [[nodiscard]] std::size_t pitch(int axis) const {
    return flatten(stepped({}, 2 * axis), cuts.empty() ? size : held_size);
  }

  [[nodiscard]] int split_axis() const { return order[dimension - 1]; }
  /// The layers that a rank owns: the first, and one past the last. There may be none.
  [[nodiscard]] std::pair<int, int> layers_of(int rank) const {
    return cuts.empty() ? std::pair(0, size[split_axis()]) : std::pair(cuts[rank], cuts[rank + 1]);
  }
  /// The lowest site and the size of the slab that a rank owns.
  [[nodiscard]] std::pair<Index3, Index3> slab_of(int rank) const {
    std::pair<Index3, Index3> slab{{}, size};
    slab.first[split_axis()] = layers_of(rank).first;
    slab.second[split_axis()] = layers_of(rank).second - layers_of(rank).first;
    return slab;
  }
  [[nodiscard]] int owner_of(int layer) const {
    return cuts.empty()
               ? 0
               : static_cast<int>(std::ranges::upper_bound(cuts, layer) - cuts.begin()) - 1;
  }
  [[nodiscard]] int owner_of(const Index3& site) const { return owner_of(site[split_axis()]); }
  [[nodiscard]] bool owns(const Index3& site) const { return owner_of(site) == ranks::self(); }
  [[nodiscard]] bool holds(const Index3& site) const {
    return cuts.empty() || rows[site[split_axis()]] >= 0;
  }
  /// Calls `visit(site, place)` for each site of this rank's slab, pore or solid.
  template <class Visit>
  void for_each_own_site(const Visit& visit) const {
    const auto [low, extent] = slab_of(ranks::self());
    for_each_line(low, extent, [&, length = extent[0]](const Index3& start) {
      const std::size_t first = place(start);
      for (int k = 0; k < length; ++k) visit(Index3{start[0] + k, start[1], start[2]}, first + k);
    });
  }
};

}  // namespace poreweave
