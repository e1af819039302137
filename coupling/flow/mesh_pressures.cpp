#include "coupling/flow/mesh_pressures.hpp"

namespace poreweave {

MeshPressures::MeshPressures(const FlowProblem& problem, const FlowSubdomains& subdomains,
                             const Mortar& mortar)
    : problem_(problem), subdomains_(subdomains), mortar_nodes_(mortar.nodes().size()) {
  MatrixEntries conductances;
  MatrixEntries means;
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    const int first = first_node_.back();
    int nodes = 0;
    for (const auto& [row, column, value] : subdomains[k]->conductances()) {
      conductances.push_back({first + row, first + column, value});
      nodes = std::max(nodes, row + 1);
    }
    first_node_.push_back(first + ranks::sum(nodes));
    for (int node = 0; node < std::ssize(mortar.nodes()) && mortar.has_loads(k); ++node) {
      for (const auto& [load, weight] : mortar.mean_weights(k, node))
        means.push_back({node, first + static_cast<int>(load), weight});
    }
  }
  number_unknowns();
  for (const auto& [row, column, value] : ranks::concatenated(std::move(conductances))) {
    if (unknown_of_[row] < 0) continue;
    conductances_.push_back({unknown_of_[row], unknown_of_[column], value});
    if (unknown_of_[column] < 0) given_conductances_.push_back({unknown_of_[row], column, value});
  }
  for (const auto& [node, column, weight] : ranks::concatenated(std::move(means))) {
    means_.push_back({node, unknown_of_[column], weight});
    if (unknown_of_[column] < 0) given_means_.push_back({node, column, weight});
  }
}

void MeshPressures::number_unknowns() {
  constexpr int unnumbered = -2;
  std::vector<int> by_boundary;
  for (const FlowBoundary& boundary : problem_.boundaries) {
    if (boundary.flow_rate) rate_boundaries_.push_back(static_cast<int>(by_boundary.size()));
    by_boundary.push_back(boundary.flow_rate ? size_++ : -1);
  }
  unknown_of_.assign(first_node_.back(), unnumbered);
  for (const DarcyConditions::Fixed& fixed : gather_conditions().fixed)
    unknown_of_[fixed.node] = by_boundary[fixed.boundary];
  for (int& unknown : unknown_of_) {
    if (unknown == unnumbered) unknown = size_++;
  }
}

DarcyConditions MeshPressures::gather_conditions() const {
  DarcyConditions all{std::vector<double>(first_node_.back()), {}};
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    DarcyConditions own = subdomains_[k]->conditions();
    std::ranges::copy(own.inflows, all.inflows.begin() + first_node_[k]);
    for (DarcyConditions::Fixed& fixed : own.fixed) fixed.node += first_node_[k];
    all.fixed.insert(all.fixed.end(), own.fixed.begin(), own.fixed.end());
  }
  ranks::sum_in_place(all.inflows);
  all.fixed = ranks::concatenated(std::move(all.fixed));
  return all;
}

MeshPressures::Loads MeshPressures::loads(double datum) const {
  const DarcyConditions conditions = gather_conditions();
  Loads loads{std::vector<double>(size_), std::vector<double>(mortar_nodes_)};
  for (std::size_t k = 0; k < rate_boundaries_.size(); ++k)
    loads.inflows[k] = (*problem_.boundaries[rate_boundaries_[k]].flow_rate)();
  for (std::size_t node = 0; node < unknown_of_.size(); ++node) {
    if (unknown_of_[node] >= 0) loads.inflows[unknown_of_[node]] += conditions.inflows[node];
  }
  std::vector<double> given(unknown_of_.size());
  for (const DarcyConditions::Fixed& fixed : conditions.fixed)
    given[fixed.node] = fixed.pressure - datum;
  add_product(given_conductances_, given, loads.inflows, -1);
  add_product(given_means_, given, loads.means);
  return loads;
}

std::vector<double> MeshPressures::values_in(std::span<const SolvedFlow* const> flows,
                                             std::span<const double> rate_pressures,
                                             double datum) const {
  std::vector<double> values(size_);
  for (std::size_t k = 0; k < flows.size(); ++k) {
    const int nodes = first_node_[k + 1] - first_node_[k];
    if (flows[k] == nullptr || std::ssize(flows[k]->fields.pressure) != nodes) continue;
    for (int node = 0; node < nodes; ++node) {
      if (const int unknown = unknown_of_[first_node_[k] + node]; unknown >= 0)
        values[unknown] = flows[k]->fields.pressure[node] - datum;
    }
  }
  ranks::sum_in_place(values);
  for (std::size_t k = 0; k < rate_boundaries_.size(); ++k)
    values[k] = k < rate_pressures.size() ? rate_pressures[k] - datum : 0;
  return values;
}

}  // namespace poreweave
