#include "cpu/fem/limiting/flux_limiter.hpp"

#include <numeric>
#include <utility>

#include "core/assert.hpp"

namespace poreweave::fem {
namespace {

constexpr std::array nodal_fluxes{&AntidiffusiveFluxes::outflow, &AntidiffusiveFluxes::reaction,
                                  &AntidiffusiveFluxes::load};

/// A set of integers below a limit, in the order of their insertion.
class Worklist {
 public:
  explicit Worklist(std::size_t limit) : listed_(limit) {}

  void add(int item) {
    if (listed_[item] == 0) items_.push_back(item);
    listed_[item] = 1;
  }
  std::vector<int> pop_all() {
    for (const int item : items_) listed_[item] = 0;
    return std::exchange(items_, {});
  }

 private:
  std::vector<int> items_;
  std::vector<std::uint8_t> listed_;
};

/// All nodes of a round ask for their cuts before any is made, so their order does not matter.
class Limiter {
 public:
  Limiter(const NodeGraph& graph, std::span<LimitedSpecies> group)
      : graph_(graph), group_(group), nodes_(graph.is_fixed.size()), edges_(graph.edges.size()) {
    shares_.edges.setOnes(std::ssize(graph.edges));
    for (const auto kind : nodal_fluxes) (shares_.*kind).setOnes(graph.volumes.size());
    asked_ = shares_;
    for (int node = 0; node < graph.volumes.size(); ++node) nodes_.add(node);
  }

  AntidiffusiveFluxes run() {
    // An excess can circle for many rounds in a loop of nodes that are at their bounds. So late
    // rounds cut more than the excess, and in the end whole fluxes. Their number is finite, so the
    // loop ends.
    constexpr int exact_rounds = 12;
    for (int round = 0;; ++round) {
      const double overcut = std::pow(1.5, std::clamp(round - exact_rounds, 0, 200));
      std::vector<int> cutting = nodes_.pop_all();
      std::erase_if(
          cutting, [&](int node) { return graph_.is_fixed[node] || !request_cuts(node, overcut); });
      if (cutting.empty()) return std::move(shares_);
      for (const int node : cutting) cut_at(node);
      for (const int edge : edges_.pop_all()) cut_along(edge);
    }
  }

 private:
  /// A flux that takes a node outside its bounds.
  struct Culprit {
    double amount;  // what is left of the flux, positive towards the violation
    double share;
    double* asked;
    int edge;  // or -1
  };

  /// Sets `culprits_` to the fluxes that move the node's value in the direction of `sign`.
  void find_culprits(const AntidiffusiveFluxes& fluxes, int node, double sign) {
    const std::span<const int> edges = graph_.edges_at(node);
    room_.resize(std::max(room_.size(), edges.size() + nodal_fluxes.size()));
    std::size_t count = 0;
    const auto add = [&](double amount, double share, double& asked, int edge) {
      room_[count] = {sign * amount * share, share, &asked, edge};
      count += sign * amount * share > 0 ? 1 : 0;  // a branch on it would often be mispredicted
    };
    for (const auto kind : nodal_fluxes)
      add((fluxes.*kind)[node], (shares_.*kind)[node], (asked_.*kind)[node], -1);
    const int own = graph_.first_own[node];
    for (const int edge : edges)
      add((edge >= own ? 1 : -1) * fluxes.edges[edge], shares_.edges[edge], asked_.edges[edge],
          edge);
    culprits_ = std::span(room_).first(count);
  }

  /// Lowers the factors in `asked_` so as to remove `overcut` times the node's excess. Returns
  /// whether there is anything to cut.
  bool request_cuts(int node, double overcut) {
    bool asks = false;
    for (const LimitedSpecies& species : group_) {
      if (!species.bounds.violated_by(species.values[node])) continue;
      const double excess = species.bounds.excess(species.values[node]) * species.volumes[node];
      const double sign = excess > 0 ? 1 : -1;
      find_culprits(species.fluxes, node, sign);
      if (culprits_.empty()) continue;
      // A flux below a tenth of the largest is cut less, in proportion, since it may carry much of
      // another species.
      const double scale =
          10 / std::max(divisor_guard, std::ranges::max(culprits_, {}, &Culprit::amount).amount);
      const auto blame = [&](const Culprit& flux) { return std::min(scale * flux.amount, 1.0); };
      double culpable = 0;
      for (const Culprit& flux : culprits_) culpable += blame(flux) * flux.amount;
      const double cut = overcut * sign * excess / culpable;
      for (const Culprit& flux : culprits_) {
        *flux.asked = std::min(*flux.asked, flux.share * std::max(0.0, 1 - cut * blame(flux)));
        if (flux.edge >= 0) edges_.add(flux.edge);
      }
      asks = true;
    }
    return asks;
  }

  void cut_at(int node) {
    nodes_.add(node);
    for (const auto kind : nodal_fluxes) {
      const double cut = (shares_.*kind)[node] - (asked_.*kind)[node];
      (shares_.*kind)[node] = (asked_.*kind)[node];
      for (LimitedSpecies& species : group_)
        species.values[node] -= cut * (species.fluxes.*kind)[node] / species.volumes[node];
    }
  }

  void cut_along(int edge) {
    const double cut = shares_.edges[edge] - asked_.edges[edge];
    shares_.edges[edge] = asked_.edges[edge];
    const auto take_back = [&](int node, double part) {
      if (graph_.is_fixed[node]) return;
      nodes_.add(node);
      for (LimitedSpecies& species : group_)
        species.values[node] -= part * species.fluxes.edges[edge] / species.volumes[node];
    };
    take_back(graph_.edges[edge].first, cut);
    take_back(graph_.edges[edge].second, -cut);
  }

  const NodeGraph& graph_;
  std::span<LimitedSpecies> group_;
  AntidiffusiveFluxes shares_;
  AntidiffusiveFluxes asked_;
  Worklist nodes_;
  Worklist edges_;
  std::vector<Culprit> room_;
  std::span<const Culprit> culprits_;
};

/// The share of `amounts`, which are by species of the group, that a node has room for.
double room_for(std::span<const LimitedSpecies> group, int node,
                const Eigen::Ref<const Eigen::RowVectorXd, 0, Eigen::InnerStride<>>& amounts) {
  double share = group[0].capacities[node] > 0 ? 1 : 0;
  for (Eigen::Index s = 0; s < amounts.size() && share > 0; ++s)
    share = std::min(share, group[s].bounds.share(group[s].values[node],
                                                  amounts[s] / group[s].capacities[node]));
  return share;
}

}  // namespace

NodeGraph::NodeGraph(const Sparse& pattern, Eigen::VectorXd lumped_volumes,
                     std::span<const int> fixed)
    : first(pattern.rows() + 1), volumes(std::move(lumped_volumes)), is_fixed(pattern.rows()) {
  for (const int node : fixed) is_fixed[node] = true;
  edges.reserve(pattern.nonZeros() / 2);
  for (int i = 0; i < pattern.rows(); ++i) {
    first_own.push_back(static_cast<int>(edges.size()));
    for (Sparse::InnerIterator entry(pattern, i); entry; ++entry) {
      if (entry.col() <= i) continue;
      edges.emplace_back(i, entry.col());
      ++first[i];
      ++first[entry.col()];
    }
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  incident.resize(2 * edges.size());
  for (int edge = 0; edge < std::ssize(edges); ++edge)
    incident[--first[edges[edge].first]] = incident[--first[edges[edge].second]] = edge;
}

AntidiffusiveFluxes limit_fluxes(const NodeGraph& graph, std::span<LimitedSpecies> group) {
  return Limiter(graph, group).run();
}

// What a node has no room for goes to its neighbours by their room, or evenly if they have none.
void deposit(const NodeGraph& graph, std::span<LimitedSpecies> group, Eigen::MatrixXd& amounts) {
  PW_ASSERT(amounts.rows() == graph.volumes.size() && amounts.cols() == std::ssize(group));
  constexpr int rounds = 16;
  // Added to each neighbour's room (0 to 1), so that an amount still spreads where all are full.
  constexpr double least_weight = 1e-6;
  Worklist holders(graph.is_fixed.size());
  for (int node = 0; node < amounts.rows(); ++node) {
    if (!amounts.row(node).isZero(0)) holders.add(node);
  }
  std::vector<double> weights;
  for (int round = 0; round <= rounds; ++round) {
    std::vector<int> nodes = holders.pop_all();
    std::erase_if(nodes, [&](int node) {
      const double share = room_for(group, node, amounts.row(node));
      for (Eigen::Index s = 0; s < amounts.cols() && share > 0; ++s)
        group[s].values[node] += share * amounts(node, s) / group[s].capacities[node];
      amounts.row(node) *= 1 - share;
      return share == 1;
    });
    if (nodes.empty() || round == rounds) return;
    const Eigen::MatrixXd moving = amounts(nodes, Eigen::all);
    for (Eigen::Index k = 0; k < moving.rows(); ++k) {
      const std::span<const int> edges = graph.edges_at(nodes[k]);
      weights.clear();
      for (const int edge : edges) {
        const int other = graph.across(edge, nodes[k]);
        weights.push_back(group[0].capacities[other] > 0
                              ? room_for(group, other, moving.row(k)) + least_weight
                              : 0);
      }
      const double total = std::reduce(weights.begin(), weights.end());
      if (total == 0) continue;
      amounts.row(nodes[k]) -= moving.row(k);
      for (std::size_t e = 0; e < edges.size(); ++e) {
        if (weights[e] == 0) continue;
        amounts.row(graph.across(edges[e], nodes[k])) += weights[e] / total * moving.row(k);
        holders.add(graph.across(edges[e], nodes[k]));
      }
    }
  }
}

}  // namespace poreweave::fem
