// Inexact Newton's method for one implicit Euler step of a steady system. A very long step gives
// the steady state. Each Group of species is solved in turn, with the limiter as a Picard
// iteration.
#pragma once

#include "core/run/balance.hpp"
#include "cpu/steady/block_solver.hpp"
#include "cpu/steady/reaction_rates.hpp"

namespace poreweave::steady {

class Newton {
 public:
  struct Step {
    double length = 0;
    /// False for a step in pseudo-time, which only leads to the steady state and dissolves no
    /// solid.
    bool is_real = true;
    bool is_cold = false;  // the values are no guess of the result
    /// The limiter is renewed until the values change by less than this share of their scale.
    double limiter_tolerance = 0;
    int limiter_rounds = 40;  // at most
  };

  Newton(const TransportProblem& problem, System& system, std::span<const SpeciesLimits> limits,
         double t, const BlockEngineFactory& make_engine);

  /// Takes the step from `values`, in place. Returns whether it converged. If not, `values` are of
  /// no use.
  bool solve(const Step& step, Fields& values);

  // These describe the last `solve`, but `iterations` counts those of all solves.
  [[nodiscard]] int iterations() const { return iterations_; }
  [[nodiscard]] const ReactionRates& rates() const { return rates_; }
  /// By boundary: the rate at which a species leaves.
  [[nodiscard]] std::vector<double> outward(std::size_t species, const Fields& values) const;
  /// The scale of the largest component in the species' group, as a concentration.
  [[nodiscard]] double scale(std::size_t species) const { return species_scales_[species]; }
  /// The last iteration's residual, over the one that counts as solved.
  [[nodiscard]] double residual() const { return residual_; }
  /// The unknown that the last iteration changed most.
  [[nodiscard]] std::size_t worst_unknown() const { return worst_; }

 private:
  /// One species' transport, with its limiter as it last was.
  struct Linearised {
    std::vector<double> entries;
    std::vector<double> supply;
    std::vector<double> row_sums;
  };

  /// The state of one group's iteration.
  struct Progress {
    double reach = 0;  // see ReactionRates
    bool renews_limiter = false;
    int iteration = 0;
    int stalled = 0;          // iterations in a row that changed nothing but rounding
    int stuck = 0;            // iterations in a row that left the residual as it was
    bool keeps_signs = true;  // a value that would turn negative is only made smaller
    // These are from the last iteration.
    double change = HUGE_VAL;
    double residual = HUGE_VAL;
    std::vector<double> slopes = {};
  };

  /// Whether the group has a rate law that must be stopped when its reactant runs out.
  [[nodiscard]] bool is_guarded(const Group& group) const;
  [[nodiscard]] Progress first_progress(const Group& group) const;
  void renew_limiters(const Group& group, const Fields& values, Progress& progress);
  /// One iteration. False if it fails.
  bool iterate(Group& group, double residual, Fields& values, Progress& progress);
  /// Notes the `residual` of a new iteration. False if the iteration has stopped gaining on it.
  bool watch(double residual, Progress& progress);
  bool solve_group(Group& group, Fields& values);
  void linearise(std::size_t species, std::span<const double> values);
  /// Sets `rows` to one species' residuals, as amounts a time. Returns the sum of their magnitudes
  /// below which they count as solved.
  double residuals(std::size_t species, const Fields& values, std::vector<double>& rows) const;
  /// Sets `right_side_` to minus the components' residuals, over their scales. Returns their size
  /// over what is allowed, so 1 or less counts as solved.
  double find_residuals(const Group& group, const Fields& values);
  void find_scales(const Group& group, const Fields& values);
  /// Sets the Jacobian. `reacting` is from ReactionRates::slopes, or is empty if the group does not
  /// set the rates.
  void assemble(const Group& group, std::span<const double> reacting);
  bool solve_linear(double tolerance, std::vector<double>& changes);
  /// Adds the scaled `changes` to `values`. Returns the largest, or infinity if one is not finite
  /// or the fast reactions fail.
  double apply_update(const Group& group, std::span<double> changes, bool keeps_signs,
                      Fields& values);

  const TransportProblem& problem_;
  System& system_;
  std::span<const SpeciesLimits> limits_;
  double time_;
  std::vector<Group> groups_;
  ReactionRates rates_;
  std::vector<Linearised> linearised_;
  BlockMatrix jacobian_;
  BlockSolver solver_;
  /// The Krylov iterations for each digit when the multigrid was new, or -1 if it must be renewed.
  double fresh_iterations_ = -1;
  Step step_;
  Fields before_;
  std::vector<double> scales_;  // by component
  std::vector<double> species_scales_;
  std::vector<double> right_side_;
  int iterations_ = 0;
  double residual_ = HUGE_VAL;
  std::size_t worst_ = 0;
};

}  // namespace poreweave::steady
