// The data of the Robin exchange between windows and their meshes; docs/method/windows.md has its
// equations.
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

/// Call `start` once. An exchange is then `predict_meshes` and a solve of the meshes; one or more
/// passes of `feed_windows`, a solve of the windows, `correct_meshes` and a solve of the meshes;
/// and `commit`. All ranks make each call together.
class RobinExchange {
 public:
  using Outputs = std::span<const std::span<const StepOutput>>;  // [subdomain][species]

  /// `of_flow` is the mortar that the flow uses. Solute uses its monotone copy.
  RobinExchange(const TransportProblem& problem, const Clock& clock, const Layout& layout,
                const Interfaces& interfaces, InterfaceData& data, const Mortar& of_flow);

  /// Adds a mesh's Robin terms and its surplus of fluid, if it lies beside a window.
  void add_terms(std::size_t subdomain, InterfaceTerms& terms) const;

  /// Adds the links between windows and meshes that a steady state is solved with.
  void add_steady_links(SteadyLinks& links) const;

  /// Sets the expected rates to those that would keep the meshes' present values.
  void start(Outputs outputs);
  /// After `start`, when the flow, the pores or the step have changed: carries over how far the
  /// `earlier` expected rates were from those of a uniform field.
  void inherit(const RobinExchange& earlier, Outputs outputs);
  // These make the inputs of the next solves from the last outputs.
  void predict_meshes(Outputs outputs);
  void feed_windows(Outputs outputs, std::span<const Bounds> bounds);
  void correct_meshes(Outputs outputs);

  /// After the corrected solve: how far a species' means on the mortar grids are from those that
  /// the windows were given.
  [[nodiscard]] double error(Outputs outputs, std::size_t species) const;
  /// Accepts the last corrected solve, whose rates become those that the next exchange expects.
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
  InterfaceValues entering_;  // by face: Q⁺, the volume a time into the window
  InterfaceValues drained_;   // by load: P = Wᵀ Q⁺
  InterfaceValues fed_;       // by load: R = Wᵀ Q⁻, from the windows
  InterfaceValues surplus_;   // by load: P - R with the flow's mortar, less P - R with this one
  // By species.
  std::vector<InterfaceValues> capacities_;  // by load: B
  std::vector<InterfaceValues> drains_;      // by load; see RobinTerms
  std::vector<InterfaceValues> expected_;
  std::vector<std::vector<double>> starts_;  // by node of the mortar, at the exchange's start
  std::vector<std::vector<double>> given_;   // by node: the time means that windows were given
};

}  // namespace poreweave
