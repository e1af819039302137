// The limiter of algebraic flux correction (Kuzmin), applied a posteriori.
//
// The high-order values are the low-order ones plus antidiffusive fluxes. Where a value is outside
// its bounds, the fluxes that took it there are scaled back, and then those of any neighbour that
// this puts outside. Elsewhere the high-order values stand. A group of species shares each factor.
#pragma once

#include "core/bounds.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// The pairs of unknowns that a matrix joins. Its pattern is symmetric.
struct NodeGraph {
  NodeGraph() = default;
  NodeGraph(const Sparse& pattern, Eigen::VectorXd lumped_volumes, std::span<const int> fixed);

  [[nodiscard]] std::span<const int> edges_at(int node) const {
    return std::span(incident).subspan(first[node], first[node + 1] - first[node]);
  }
  [[nodiscard]] int across(int edge, int node) const {
    return edges[edge].first + edges[edge].second - node;
  }

  std::vector<std::pair<int, int>> edges;
  std::vector<int> incident;
  std::vector<int> first;  // by node, into `incident`
  /// By node: the number of the first edge that has it as its first end.
  std::vector<int> first_own;
  Eigen::VectorXd volumes;  // by node: the lumped masses, all positive
  std::vector<bool> is_fixed;
};

/// The amounts of one species that lead from the low-order values to the high-order ones. The
/// limiter's factors, from 0 to 1, have the same layout.
struct AntidiffusiveFluxes {
  Eigen::VectorXd edges;  // into each edge's first node
  // Into each node.
  Eigen::VectorXd outflow;
  Eigen::VectorXd reaction;
  Eigen::VectorXd load;
};

struct LimitedSpecies {
  Bounds bounds;
  Eigen::VectorXd values;
  AntidiffusiveFluxes fluxes;
  Eigen::VectorXd volumes;     // see NodeGraph: species that sorb differently have their own
  Eigen::VectorXd capacities;  // by node: the volume that `deposit` may fill
};

/// Brings the group's values within their bounds. Returns the share of each flux that they keep.
AntidiffusiveFluxes limit_fluxes(const NodeGraph& graph, std::span<LimitedSpecies> group);

/// Adds `amounts` [node][species of the group] to the values at or near their nodes, as far as the
/// bounds allow. What finds no room stays in `amounts`. A node with no capacity takes nothing.
void deposit(const NodeGraph& graph, std::span<LimitedSpecies> group, Eigen::MatrixXd& amounts);

}  // namespace poreweave::fem
