// How the coupling takes a subdomain through time, in the user's units.
#pragma once

#include <span>
#include <vector>

#include "core/bounds.hpp"
#include "core/subdomain/interface.hpp"
#include "core/totals.hpp"

namespace poreweave {

/// Amounts that pass during a step. At fraction s of it their rate is
/// (total + (2 s - 1) first_moment) / Δt.
struct Amounts {
  std::vector<double> total;
  std::vector<double> first_moment;
};

/// What one species is given for one coupling step.
struct StepInput {
  std::vector<double> value_start;  // by Dirichlet point or Robin face; linear in time
  std::vector<double> value_end;
  Amounts loads;                // inward
  std::vector<double> penalty;  // by flux point: an amount for the owned side, even in time
  // By load, beside a window: see InterfaceTerms.
  std::vector<double> robin_rates;
  std::vector<double> robin_foreseen;
  Bounds bounds;  // to keep to; with none, the step is not limited
};

/// What one species did in one coupling step, in the part that a subdomain owns.
struct StepSums {
  Totals totals;                // at the end
  double produced = 0;          // by sources and reactions
  std::vector<double> outward;  // amounts, by boundary of the problem
  double remainder = 0;         // see SpeciesBalance
  double sorbed = 0;            // that part of the mass
};

struct StepOutput : StepSums {
  std::vector<double> donors;  // their values at the end
  Amounts released;  // by flux point or Robin face, to coarser subdomains; without the penalty
  // By load, beside a window.
  std::vector<double> robin_means;  // of the values, over the step
  std::vector<double> robin_ends;
  std::vector<double> robin_taken;  // the amounts
};

/// By load, beside a window: the rate `drain` u + `capacity` du/dt is taken from it. It is given
/// its Robin rate and the amount that was foreseen to be taken. The difference of the two amounts
/// becomes a remainder, for the next step.
struct RobinTerms {
  std::vector<double> drain;
  std::vector<double> capacity;
};

/// What the interfaces add to the equations of a subdomain that takes loads.
struct InterfaceTerms {
  std::vector<RobinTerms> robin;  // by species; empty beside no window
  /// By load, or empty: the volume a time that comes with the loads, less what
  /// the subdomain's own equations take there.
  std::vector<double> surplus;
};

class Stepping {
 public:
  virtual ~Stepping() = default;

  /// Between two steps.
  virtual void set_interface_terms(const InterfaceTerms& /*terms*/) {}

  /// Before the first step, and after any update. From here on outputs hold the values of these
  /// unknowns.
  virtual void prepare(std::vector<std::size_t> donors) = 0;

  /// Remembers the state, for `restore`.
  virtual void save() = 0;
  virtual void restore() = 0;
  /// Starts coupling step number `step` (from 0). Inputs are by species, and live until `wait`.
  virtual void begin(long step, std::span<const StepInput> inputs) = 0;
  /// By species. If nothing was begun, they hold the donors and the totals of the present state.
  virtual std::span<const StepOutput> wait() = 0;
  /// The last `begin` stands. If that advanced only the interface's domain of dependence, this
  /// begins the whole step with the same inputs, and says so.
  virtual bool commit() { return false; }
  /// Whether the last `begin` left out a part that can overshoot without its limiter.
  [[nodiscard]] virtual bool may_hide_extremes() const { return false; }

  /// Whether a step answers a change of its inputs as the step before it did.
  [[nodiscard]] virtual bool responds_as_before(long step, std::size_t species) const = 0;
};

}  // namespace poreweave
