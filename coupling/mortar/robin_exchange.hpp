// The data of the Robin exchange between windows and their meshes; docs/method.md derives it.
//
// An exchange predicts the meshes, takes the windows through one pass with the predicted values,
// and corrects the meshes by the amounts that passed. The windows' response to a change of value is
// in the meshes' matrices as a capacity B, which keeps that stable. What B takes beyond the
// prediction is given back in the next exchange, so mass is exact.
#pragma once

#include "core/run/balance.hpp"
#include "core/run/clock.hpp"
#include "coupling/mortar/mortar.hpp"
#include "coupling/schwarz/interface_data.hpp"

namespace poreweave {

class RobinExchange {
 public:
  using Outputs = std::span<const std::span<const StepOutput>>;  // [subdomain][species]

  /// `of_flow` is the mortar of these interfaces, as the flow has it.
  RobinExchange(const TransportProblem& problem, const Clock& clock, const Layout& layout,
                const Interfaces& interfaces, InterfaceData& data, const Mortar& of_flow);

  /// Adds its own.
  void add_terms(std::size_t subdomain, InterfaceTerms& terms) const;

  void add_steady_links(SteadyLinks& links) const;

  /// From the meshes' first state.
  void start(Outputs outputs);
  /// After `start`, when the flow, the pores or the step have changed.
  void inherit(const RobinExchange& earlier, Outputs outputs);
  // These make the inputs of the next solves from the last outputs.
  void predict_meshes(Outputs outputs);
  void feed_windows(Outputs outputs, std::span<const Bounds> bounds);
  void correct_meshes(Outputs outputs);

  /// After the corrected solve: how far a species' means on the mortar grids are from those that
  /// the windows were given.
  [[nodiscard]] double error(Outputs outputs, std::size_t species) const;
  /// The corrected solve stands.
  void commit(Outputs outputs);

  /// By species: the Robin rates of the next prediction.
  [[nodiscard]] std::vector<InterfaceValues>& expected() { return expected_; }

 private:
  /// Calls `visit(subdomain, load)` for this rank's meshes beside windows.
  template <class Visit>
  void for_each_load(const Visit& visit) const;
  /// The Robin rate of a uniform field of 1.
  [[nodiscard]] double uniform_rate(std::size_t species, std::size_t subdomain,
                                    std::size_t load) const {
    return fed_[subdomain][load] - drained_[subdomain][load] + drains_[species][subdomain][load];
  }
  [[nodiscard]] std::vector<double> means(Outputs outputs, std::size_t species,
                                          std::vector<double> StepOutput::* values) const;

  Clock clock_;
  const Layout& layout_;
  InterfaceData& data_;
  Mortar mortar_;
  InterfaceValues entering_;  // by face: Q⁺
  InterfaceValues drained_;   // by load: P = Wᵀ Q⁺
  InterfaceValues fed_;       // by load: Wᵀ Q⁻
  InterfaceValues surplus_;   // by load: what those two miss of the flow's own weights
  // By species.
  std::vector<InterfaceValues> capacities_;  // by load: B
  std::vector<InterfaceValues> drains_;      // likewise; see RobinTerms
  std::vector<InterfaceValues> expected_;
  std::vector<std::vector<double>> starts_;  // by node of the mortar, at the exchange's start
  std::vector<std::vector<double>> given_;   // likewise: the means over it that windows were given
};

}  // namespace poreweave
