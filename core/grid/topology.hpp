// Numbers a grid's pores, and says where each population comes from.
//
// A site is a position on the grid, and a node is the number of a site that is pore. A rank numbers
// the pores of its own slab, and after them its ghosts: those of the two layers beside the slab.
// Slab after slab, the ranks' own nodes are in the order that a single rank gives them. Nothing
// here calls another rank, except `halo().fill`.
#pragma once

#include <bit>
#include <memory>
#include <span>

#include "core/grid/grid.hpp"
#include "core/grid/stencil.hpp"
#include "core/parallel/parallel.hpp"
#include "core/ranks/halo.hpp"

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

  /// A copy with the same nodes and another stencil. `mirrors` has a bit for each side of the box:
  /// an image's outer face reflects populations only where its bit is set.
  [[nodiscard]] Topology with(StencilName stencil, unsigned mirrors) const;

  [[nodiscard]] const Grid& grid() const { return *grid_; }
  [[nodiscard]] const Stencil& stencil() const { return stencil_; }
  /// The number of this rank's own nodes, which may be 0. The ghosts' numbers start here.
  [[nodiscard]] std::size_t nodes() const { return halo_.own; }
  [[nodiscard]] bool is_ghost(int node) const { return node >= static_cast<int>(halo_.own); }
  [[nodiscard]] const Halo& halo() const { return halo_; }
  /// Sites along each axis, without the last layer where that is the periodic image of the first.
  [[nodiscard]] const Index3& size() const { return size_; }
  [[nodiscard]] bool periodic(int axis) const { return periodic_[axis]; }

  /// The node or ghost at a site. It is -1 in solid, outside the grid along an axis that is not
  /// periodic, and past the ghosts' layers.
  [[nodiscard]] int node_at(const Index3& site) const {
    std::size_t place = 0;
    for (int axis = 0; axis < 3; ++axis) {
      if (site[axis] < 0 || site[axis] >= size_[axis])
        return periodic_[axis] ? wrapped_node_at(site) : -1;
      place += strides_[axis] * site[axis];
    }
    const int row = rows_[site[order_[grid_->dimension - 1]]];
    if (row < 0) return -1;
    place += row * layer_sites_;
    return is_set(place) ? nodes_before(place) : -1;
  }
  /// As `node_at`, but -1 for a ghost too.
  [[nodiscard]] int own_node_at(const Index3& site) const {
    const int node = node_at(site);
    return is_ghost(node) ? -1 : node;
  }
  /// Whether the site is in the layer next to a side that is not periodic.
  [[nodiscard]] bool touches(const Index3& site, int side) const {
    return !periodic_[side / 2] && site[side / 2] == (side % 2 == 0 ? 0 : size_[side / 2] - 1);
  }
  /// Whether a site has a cell of the lattice, pore or solid. It may be anywhere.
  [[nodiscard]] bool encloses(const Index3& site) const {
    for (int axis = 0; axis < 3; ++axis) {
      if (!periodic_[axis] && (site[axis] < 0 || site[axis] >= size_[axis])) return false;
    }
    return grid_->resolves(site);
  }
  /// Whether the lattice ends on that side of one of its sites: at a side of its box, or of its
  /// footprint.
  [[nodiscard]] bool borders(const Index3& site, int side) const {
    return touches(site, side) || (grid_->footprint && !encloses(stepped(site, side ^ 1)));
  }
  /// How many whole cells the site stands for: a half on a face, a quarter on an edge.
  [[nodiscard]] double cell_fraction(const Index3& site) const;
  /// The cross-section of the site's links along an axis, in whole cell faces.
  [[nodiscard]] double link_width(const Index3& site, int axis) const;
  /// Brings a site into the grid: by whole periods along a periodic axis, and otherwise by
  /// reflection.
  [[nodiscard]] Index3 folded(Index3 site) const;
  /// Where the population comes from that arrives at `node`, at `site`, in a moving direction.
  [[nodiscard]] End source(const Index3& site, int node, int direction) const;
  /// Sets `ends[i]` to `source(site, node, i)` for every moving direction, and is much faster.
  void sources(const Index3& site, int node, std::span<End, max_directions> ends) const;

  // These call `visit(node, site)`, in the order of the nodes.
  template <class Visit>
  void for_each_node(const Visit& visit) const {
    visit_rows(0, own_rows_, visit);
  }
  /// Visits the nodes from `first` to before `last`. The range may include ghosts.
  template <class Visit>
  void for_each_node(std::size_t first, std::size_t last, const Visit& visit) const {
    if (first >= last) return;
    visit_lines(line_of(first), line_of(last - 1) + 1, [&](int node, const Index3& site) {
      if (static_cast<std::size_t>(node) - first < last - first) visit(node, site);
    });
  }
  template <class Visit>
  void for_each_node_and_ghost(const Visit& visit) const {
    visit_rows(0, layers_.size(), visit);
  }
  /// Visits the outer nodes: the own nodes in a layer beside ghosts, which other ranks read.
  template <class Visit>
  void for_each_outer_node(const Visit& visit) const {
    for (const std::size_t row : outer_rows_) visit_rows(row, row + 1, visit);
  }
  /// The range of the own nodes that are not outer: the first, and one past the last.
  [[nodiscard]] std::pair<std::size_t, std::size_t> inner_nodes() const { return inner_nodes_; }

  /// As `for_each_node`, on all threads and in no fixed order. `visit` must not throw.
  template <class Visit>
  void for_each_node_on_threads(const Visit& visit) const {
    parallel_ranges(nodes(), 16384, [&](std::size_t first, std::size_t last) {
      for_each_node(first, last, visit);
    });
  }

  /// The coordinates of each own node.
  [[nodiscard]] std::vector<Point> positions() const;

  /// A site's indices in the order of Grid::order, with the fastest axis first.
  [[nodiscard]] Index3 ordered(const Index3& site) const {
    return {site[order_[0]], site[order_[1]], site[order_[2]]};
  }

 private:
  // A row is a layer that this rank numbers. A place counts the sites of the rows, fastest axis
  // first.
  [[nodiscard]] bool is_set(std::size_t place) const {
    return (bits_[place / 64] >> place % 64 & 1U) != 0;
  }
  [[nodiscard]] int nodes_before(std::size_t place) const {
    const std::uint64_t earlier = (std::uint64_t{1} << place % 64) - 1;
    return nodes_before_[place / 64] + std::popcount(bits_[place / 64] & earlier);
  }

  [[nodiscard]] int wrapped_node_at(Index3 site) const;

  /// The first site of a line along the fastest axis.
  [[nodiscard]] Index3 start_of_line(std::size_t line) const {
    const std::size_t lines = layer_sites_ / layer_size_[0];
    Index3 index{0, static_cast<int>(line % lines), 0};
    index[grid_->dimension - 1] = layers_[line / lines];
    return {index[inverse_order_[0]], index[inverse_order_[1]], index[inverse_order_[2]]};
  }

  template <class Visit>
  void visit_rows(std::size_t first, std::size_t last, const Visit& visit) const {
    const std::size_t lines = layer_sites_ / layer_size_[0];
    visit_lines(first * lines, last * lines, visit);
  }

  template <class Visit>
  void visit_lines(std::size_t first, std::size_t last, const Visit& visit) const {
    const std::size_t length = layer_size_[0];
    int node = nodes_before(first * length);
    for (std::size_t line = first; line < last; ++line) {
      const Index3 start = start_of_line(line);
      for (std::size_t along = 0; along < length;) {
        const std::size_t place = line * length + along;
        const std::uint64_t rest = bits_[place / 64] >> place % 64;
        along += rest == 0 ? 64 - place % 64 : std::countr_zero(rest);
        if (rest == 0 || along >= length) continue;
        const auto step = static_cast<int>(along++);
        visit(node++,
              Index3{start[0] + (order_[0] == 0 ? step : 0), start[1] + (order_[0] == 1 ? step : 0),
                     start[2] + (order_[0] == 2 ? step : 0)});
      }
    }
  }

  [[nodiscard]] std::size_t line_of(std::size_t node) const;
  [[nodiscard]] std::vector<int> layers_beside(int rank) const;
  void find_halo();

  std::shared_ptr<const Grid> grid_;
  Stencil stencil_;
  std::array<bool, 3> periodic_;
  Index3 size_;
  unsigned mirrors_ = 63;   // a bit for each side; all six at first
  Index3 order_;            // the axes, fastest first
  Index3 inverse_order_{};  // by axis: its position in `order_`
  Index3 layer_size_{};     // the sites of one layer, fastest axis first
  std::size_t layer_sites_ = 0;
  std::array<std::size_t, 3> strides_{};  // by axis: of places in a layer, so 0 across the layers
  std::vector<int> layers_;               // by row: its layer; the own rows come before the ghosts'
  std::vector<int> rows_;                 // by layer: its row, or -1
  std::size_t own_rows_ = 0;
  std::vector<std::size_t> outer_rows_;
  std::pair<std::size_t, std::size_t> inner_nodes_;
  std::vector<std::uint64_t> bits_;  // a bit for each place, set at a pore
  std::vector<int> nodes_before_;    // by word of `bits_`: the number of pores before it
  Halo halo_;
};

}  // namespace poreweave
