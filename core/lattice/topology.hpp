// Numbers a grid's pores, and says where each population comes from.
#pragma once

#include <bit>
#include <memory>

#include "core/lattice/grid.hpp"
#include "core/lattice/stencil.hpp"

namespace poreweave {

class Topology {
 public:
  /// The other end of a link: a node, and the direction in which it receives over the same link.
  /// At a wall this is the node and the direction themselves.
  struct End {
    int node = 0;
    int direction = 0;
  };

  Topology(std::shared_ptr<const Grid> grid, StencilName stencil, std::array<bool, 3> periodic);

  /// The same nodes, for another stencil. Only the sides in `mirrors`, a bit each, reflect.
  [[nodiscard]] Topology with(StencilName stencil, unsigned mirrors) const;

  [[nodiscard]] const Grid& grid() const { return *grid_; }
  [[nodiscard]] const Stencil& stencil() const { return stencil_; }
  [[nodiscard]] std::size_t nodes() const { return nodes_; }
  /// Sites along each axis, without the last layer where that is the periodic image of the first.
  [[nodiscard]] const Index3& size() const { return size_; }
  [[nodiscard]] bool periodic(int axis) const { return periodic_[axis]; }

  /// -1 in solid, and outside the grid along an axis that is not periodic.
  [[nodiscard]] int node_at(Index3 site) const;
  /// Whether the site is in the layer next to a side that is not periodic.
  [[nodiscard]] bool touches(const Index3& site, int side) const {
    return !periodic_[side / 2] && site[side / 2] == (side % 2 == 0 ? 0 : size_[side / 2] - 1);
  }
  /// How many whole cells the site stands for: a half on a face, a quarter on an edge.
  [[nodiscard]] double cell_fraction(const Index3& site) const;
  /// The same, in cell faces, for its links along an axis.
  [[nodiscard]] double link_width(const Index3& site, int axis) const;
  /// Brings a site into the grid: round a period, or as its mirror image.
  [[nodiscard]] Index3 folded(Index3 site) const;
  [[nodiscard]] End source(const Index3& site, int node, int direction) const;

  /// Calls `visit(node, site)` in the order of the nodes.
  template <class Visit>
  void for_each_node(const Visit& visit) const {
    int node = 0;
    std::size_t place = 0;
    for_each_index(ordered(size_), [&](const Index3& index) {
      if (is_set(place++)) visit(node++, Index3{index[rank_[0]], index[rank_[1]], index[rank_[2]]});
    });
  }

  [[nodiscard]] std::vector<Point> positions() const;

  /// With the axis that runs fastest first.
  [[nodiscard]] Index3 ordered(const Index3& site) const {
    return {site[order_[0]], site[order_[1]], site[order_[2]]};
  }

 private:
  [[nodiscard]] bool is_set(std::size_t place) const {
    return (bits_[place / 64] >> place % 64 & 1U) != 0;
  }
  void choose_axis_order();

  std::shared_ptr<const Grid> grid_;
  Stencil stencil_;
  std::array<bool, 3> periodic_;
  Index3 size_;
  unsigned mirrors_ = 63;
  Index3 order_{0, 1, 2};  // the axes, fastest first
  Index3 rank_{0, 1, 2};   // its inverse
  std::vector<std::uint64_t> bits_;
  std::vector<int> nodes_before_;  // by word of `bits_`
  std::size_t nodes_ = 0;
};

}  // namespace poreweave
