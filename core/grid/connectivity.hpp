// Which pores are joined to which, through their faces, across all ranks.
#pragma once

#include "core/grid/topology.hpp"

namespace poreweave {

/// A cluster is a connected set of pores. A piece is a connected part of one inside this rank's
/// slab.
class Clusters {
 public:
  /// All ranks construct it together. With a periodic `axis`, it also finds the clusters that wind
  /// round that axis.
  explicit Clusters(const Topology& topology, int axis = -1);

  [[nodiscard]] std::size_t pieces() const { return lowest_.size(); }
  [[nodiscard]] int piece_of(std::size_t node) const { return piece_of_[node]; }
  /// The lowest node of the piece's whole cluster, if it is in this piece; otherwise -1.
  [[nodiscard]] int lowest(std::size_t piece) const { return lowest_[piece]; }
  /// Whether the piece's cluster is joined to its own periodic image.
  [[nodiscard]] bool winds(std::size_t piece) const { return windings_[piece] > 0; }

  // All ranks call these two together. `count` is the number of clusters in the whole grid.
  [[nodiscard]] std::size_t count() const;
  /// Turns each piece's value into the sum over its cluster.
  void pool(std::vector<double>& by_piece) const;

 private:
  void join_slabs(const Topology& topology, int axis, const std::vector<int>& outer_periods);

  std::vector<int> piece_of_;
  std::vector<int> lowest_;
  std::vector<double> windings_;
  std::vector<std::pair<int, int>> shared_;  // pieces that reach another slab, and their clusters
  std::size_t shared_clusters_ = 0;
};

/// The pores of an image that carry something along an axis: those joined to both its ends, or,
/// where it is periodic, to their own images further on.
Grid spanning_pores(const Topology& topology, int axis);

}  // namespace poreweave
