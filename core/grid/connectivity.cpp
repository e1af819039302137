#include "core/grid/connectivity.hpp"

#include <set>

#include "core/assert.hpp"
#include "core/disjoint_sets.hpp"
#include "core/grid/slabs.hpp"

namespace poreweave {
namespace {

/// Calls `visit(other, laps)` for the links from a site to the next along each axis.
template <class Visit>
void for_each_next(const Topology& topology, const Index3& site, int axis, const Visit& visit) {
  for (int along = 0; along < topology.grid().dimension; ++along) {
    const int other = topology.node_at(stepped(site, 2 * along));
    if (other >= 0) visit(other, along == axis && site[axis] + 1 == topology.size()[axis] ? 1 : 0);
  }
}

}  // namespace

Clusters::Clusters(const Topology& topology, int axis) : piece_of_(topology.nodes()) {
  DisjointSets sets(topology.nodes());
  std::vector<bool> closes_loop(topology.nodes());
  topology.for_each_node([&](int node, const Index3& site) {
    for_each_next(topology, site, axis, [&](int other, int periods) {
      if (!topology.is_ghost(other) && sets.join(node, other, periods)) closes_loop[node] = true;
    });
  });
  for (int node = 0; node < std::ssize(piece_of_); ++node) {
    const int root = sets.root(node);
    piece_of_[node] = root == node ? static_cast<int>(pieces()) : piece_of_[root];
    if (root == node) {
      lowest_.push_back(node);
      windings_.push_back(0);
    }
    windings_[piece_of_[node]] += closes_loop[node] ? 1 : 0;
  }
  if (ranks::count() == 1) return;
  std::vector<int> periods(topology.halo().size());
  topology.for_each_outer_node(
      [&](int node, const Index3& /*site*/) { periods[node] = sets.find(node).periods; });
  topology.halo().fill(periods);
  join_slabs(topology, axis, periods);
  pool(windings_);
}

// Every rank joins the same small graph: that of the pieces which meet at the cuts.
void Clusters::join_slabs(const Topology& topology, int axis,
                          const std::vector<int>& outer_periods) {
  const auto first_piece = static_cast<int>(ranks::starts(pieces())[ranks::self()]);
  std::vector<int> labels(topology.halo().size());
  for (std::size_t node = 0; node < topology.nodes(); ++node)
    labels[node] = first_piece + piece_of_[node];
  topology.halo().fill(labels);
  std::set<Index3> own_joints;  // two pieces, and how many periods the second lies ahead
  topology.for_each_outer_node([&](int node, const Index3& site) {
    for_each_next(topology, site, axis, [&](int other, int periods) {
      if (topology.is_ghost(other))
        own_joints.insert(
            {labels[node], labels[other], outer_periods[node] + periods - outer_periods[other]});
    });
  });
  const auto joints = ranks::concatenated(std::vector(own_joints.begin(), own_joints.end()));
  std::set<int> met;
  for (const Index3& joint : joints) met.insert({joint[0], joint[1]});
  const std::vector<int> sorted(met.begin(), met.end());
  const auto place = [&](int label) {
    return static_cast<int>(std::ranges::lower_bound(sorted, label) - sorted.begin());
  };
  const auto is_own = [&](int label) {
    return label >= first_piece && label < first_piece + std::ssize(lowest_);
  };
  DisjointSets sets(sorted.size());
  for (const auto& [from, to, periods] : joints) {
    if (sets.join(place(from), place(to), periods) && is_own(from)) ++windings_[from - first_piece];
  }
  shared_clusters_ = sorted.size();
  for (const int label : sorted) {
    if (!is_own(label)) continue;
    const int root = sets.root(place(label));
    shared_.emplace_back(label - first_piece, root);
    if (sorted[root] != label) lowest_[label - first_piece] = -1;
  }
}

std::size_t Clusters::count() const {
  return ranks::sum(pieces() - std::ranges::count(lowest_, -1));
}

void Clusters::pool(std::vector<double>& by_piece) const {
  PW_ASSERT(by_piece.size() == pieces());
  std::vector<double> sums(shared_clusters_);
  for (const auto& [piece, cluster] : shared_) sums[cluster] += by_piece[piece];
  ranks::sum_in_place(sums);
  for (const auto& [piece, cluster] : shared_) by_piece[piece] = sums[cluster];
}

Grid spanning_pores(const Topology& topology, int axis) {
  const Clusters clusters(topology, axis);
  std::array<std::vector<double>, 2> at_end;
  for (int end = 0; end < 2; ++end) {
    at_end[end].resize(clusters.pieces());
    topology.for_each_node([&](int node, const Index3& site) {
      if (topology.touches(site, 2 * axis + end)) ++at_end[end][clusters.piece_of(node)];
    });
    clusters.pool(at_end[end]);
  }
  Grid grid = topology.grid();
  topology.for_each_node([&](int node, const Index3& site) {
    const int piece = clusters.piece_of(node);
    grid.set_pore(site, clusters.winds(piece) || (at_end[0][piece] > 0 && at_end[1][piece] > 0));
  });
  cut_slabs(grid, grid.cuts);
  return grid;
}

}  // namespace poreweave
