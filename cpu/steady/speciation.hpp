// Species that are solved for together, and the components of theirs that Newton's method moves.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/reactions/invariants.hpp"

namespace poreweave::steady {

using Fields = std::vector<std::vector<double>>;  // [species of the problem][unknown]

/// Without fast reactions each species is a component. With them, the group is the mechanism's
/// species.
class Group {
 public:
  /// The species that set the reaction rates form the first group. Each other species is a group of
  /// its own.
  static std::vector<Group> all_of(const TransportProblem& problem);

  [[nodiscard]] const std::vector<std::size_t>& species() const { return species_; }
  [[nodiscard]] const std::vector<Component>& components() const { return components_; }
  [[nodiscard]] bool sets_rates() const { return sets_rates_; }
  [[nodiscard]] bool has_fast() const { return has_fast_; }

  /// Finds how the species at each unknown answer a change of its components.
  void linearise(const Fields& values);
  /// The derivative of a species' concentration by a component, as of the last `linearise`.
  [[nodiscard]] double slope(std::size_t unknown, std::size_t of_species,
                             std::size_t component) const {
    if (!has_fast_) return components_[component].own == of_species ? 1 : 0;
    return slopes_[(unknown * species_.size() + places_[of_species]) * components_.size() +
                   component];
  }
  /// The sum of the magnitudes of a component's terms at an unknown.
  [[nodiscard]] double size(const Fields& values, std::size_t unknown,
                            std::size_t component) const {
    double sum = 0;
    for (const auto& [s, weight] : components_[component].terms)
      sum += std::abs(weight * values[s][unknown]);
    return sum;
  }

  /// Adds `changes`, by component, at an unknown. A species that `stays_positive` falls at most a
  /// hundredfold if that would take it below zero. False if the fast reactions do not converge.
  bool move(Fields& values, std::size_t unknown, const double* changes,
            std::span<const char> stays_positive) const;

 private:
  Group(const TransportProblem& problem, std::vector<std::size_t> species, bool sets_rates);

  const Network* network_;
  std::vector<std::size_t> species_;
  std::vector<std::size_t> places_;  // by species of the problem: its place in `species_`
  bool sets_rates_;
  bool has_fast_;
  std::vector<Component> components_;
  std::vector<double> slopes_;
};

}  // namespace poreweave::steady
