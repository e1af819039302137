// Newton's method for one implicit step of a steady system, which may be all but endless.
#pragma once

#include "core/run/balance.hpp"
#include "cpu/steady/block_solver.hpp"
#include "cpu/steady/reaction_rates.hpp"

namespace poreweave::steady {

class Newton {
 public:
  struct Step {
    double length = 0;
    bool is_real = true;  // otherwise it only leads to the steady state, and no solid is lost in it
    bool is_cold = false;  // the values are no guess of the result
    /// The limiter is renewed until the values change by less than this share of their scale.
    double limiter_tolerance = 0;
    int limiter_rounds = 40;  // at most
  };

  Newton(const TransportProblem& problem, System& system, std::span<const SpeciesLimits> limits,
         double t, const BlockEngineFactory& make_engine);

  /// From `values`, which it leaves in any state if it does not converge.
  bool solve(const Step& step, Fields& values);

  // After it has.
  [[nodiscard]] int iterations() const { return iterations_; }
  [[nodiscard]] const ReactionRates& rates() const { return rates_; }
  /// By boundary: the rate at which a species leaves.
  [[nodiscard]] std::vector<double> outward(std::size_t species, const Fields& values) const;
  /// Of its largest component.
  [[nodiscard]] double scale(std::size_t species) const { return species_scales_[species]; }
  /// The unknown that it last changed most.
  [[nodiscard]] std::size_t worst_unknown() const { return worst_; }

 private:
  /// One species' transport, with its limiter as it last was.
  struct Linearised {
    std::vector<double> entries;
    std::vector<double> supply;
    std::vector<double> row_sums;
  };

  /// Of one group's iteration.
  struct Progress {
    double reach = 0;  // see ReactionRates
    bool renews_limiter = false;
    int iteration = 0;
    int stalled = 0;  // iterations in a row that changed nothing but rounding
    // The last ones.
    double change = HUGE_VAL;
    double residual = HUGE_VAL;
    std::vector<double> slopes = {};
  };

  [[nodiscard]] bool is_guarded(const Group& group) const;
  [[nodiscard]] Progress first_progress(const Group& group) const;
  void renew_limiters(const Group& group, const Fields& values, Progress& progress);
  /// One iteration. False if it fails.
  bool iterate(Group& group, double residual, Fields& values, Progress& progress);
  bool solve_group(Group& group, Fields& values);
  void linearise(std::size_t species, std::span<const double> values);
  /// Of all rows. Gives the sum of their magnitudes below which they count as solved.
  double residuals(std::size_t species, const Fields& values, std::vector<double>& rows) const;
  /// Scaled, and with the sign of a right side. Gives their size, which is up to 1 if they count as
  /// solved.
  double find_residuals(const Group& group, const Fields& values);
  void find_scales(const Group& group, const Fields& values);
  /// With the reactions' slopes, if they matter.
  void assemble(const Group& group, std::span<const double> reacting);
  bool solve_linear(double tolerance, std::vector<double>& changes);
  /// Gives the largest change over its scale, or infinity.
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
  double fresh_iterations_ = -1;  // for a digit, when the multigrid was new; -1 if it is stale
  Step step_;
  Fields before_;
  std::vector<double> scales_;  // by component
  std::vector<double> species_scales_;
  std::vector<double> right_side_;
  int iterations_ = 0;
  std::size_t worst_ = 0;
};

}  // namespace poreweave::steady
