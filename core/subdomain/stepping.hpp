// How the coupling takes a subdomain through time, in the user's units.
//
// A value is a concentration, an amount is a concentration times a volume, and a rate is an amount
// per unit time. Arrays follow the lists of the subdomain's CouplingMesh, on this rank.
#pragma once

#include <span>
#include <vector>

#include "core/bounds.hpp"
#include "core/subdomain/interface.hpp"
#include "core/totals.hpp"

namespace poreweave {

/// Amounts that cross an interface during a step of length Δt. The rate is linear in time: at the
/// fraction s of the step it is (total + (2 s - 1) first_moment) / Δt.
struct Amounts {
  std::vector<double> total;
  std::vector<double> first_moment;
};

/// What one species is given for one coupling step.
struct StepInput {
  /// The interface's concentrations at the two ends of the step, by Dirichlet point or Robin face.
  /// They are linear in time between the ends.
  std::vector<double> value_start;
  std::vector<double> value_end;
  /// The Neumann data: the amounts that enter, by load.
  Amounts loads;
  /// By flux point: the upwind penalty's amount, which enters the owned side at a constant rate.
  std::vector<double> penalty;
  // By load, for a mesh beside a window: the rate that the window gives, and the amount that the
  // Robin terms are expected to take in the step. See RobinTerms.
  std::vector<double> robin_rates;
  std::vector<double> robin_foreseen;
  /// The range that the limiter keeps the values in. With infinite bounds the step is not limited.
  Bounds bounds;
};

/// What one species did in one coupling step, in the part that a subdomain owns.
struct StepSums {
  Totals totals;                // at the end of the step
  double produced = 0;          // the amount that sources and reactions made
  std::vector<double> outward;  // the amounts that left, by boundary of the problem
  double remainder = 0;         // see SpeciesBalance
  double sorbed = 0;            // the sorbed part of `totals.mass`
};

struct StepOutput : StepSums {
  /// The concentrations at the end of the step, at the unknowns that `prepare` was given.
  std::vector<double> donors;
  /// The amounts that left for coarser subdomains, by flux point or Robin face, without the
  /// penalty.
  Amounts released;
  // These three are by load, for a mesh beside a window.
  std::vector<double> robin_means;  // the concentrations' means over the step
  std::vector<double> robin_ends;   // the concentrations at the end of the step
  std::vector<double> robin_taken;  // the amounts that the Robin terms took
};

/// The Robin terms of a mesh beside a window, by load. The mesh loses the rate `drain` u +
/// `capacity` du/dt and gains StepInput::robin_rates. The difference between the amount that it
/// lost and StepInput::robin_foreseen becomes a remainder, which the next step takes up.
struct RobinTerms {
  std::vector<double> drain;     // volumes per unit time
  std::vector<double> capacity;  // volumes
};

/// What the interfaces add to the equations of a subdomain that takes loads.
struct InterfaceTerms {
  std::vector<RobinTerms> robin;  // by species; empty unless the subdomain meets a window
  /// By load, or empty: the volume of fluid per unit time that comes with the loads, less the
  /// volume that the subdomain's own equations carry there.
  std::vector<double> surplus;
};

/// The order of calls is:
///   set_interface_terms, prepare        before the first step, and after Subdomain::update
///   save                                before a step that may be repeated
///   begin, wait                         one try at the step
///   restore, begin, wait                each further try, with new inputs
///   commit, and wait if it says true    the last try stands
/// `begin` may return while a device still works, so other subdomains can run before `wait`.
class Stepping {
 public:
  virtual ~Stepping() = default;

  /// Replaces the terms that the interfaces add to the equations. Call it between two steps.
  virtual void set_interface_terms(const InterfaceTerms& /*terms*/) {}

  /// `donors` are the unknowns that other subdomains and probes read. From here on,
  /// StepOutput::donors holds their values, in this order.
  virtual void prepare(std::vector<std::size_t> donors) = 0;

  /// Remembers the state, for `restore`.
  virtual void save() = 0;
  virtual void restore() = 0;
  /// Starts coupling step number `step`, which counts the Clock's exchanges from 0. `inputs` are by
  /// species, and must stay alive until `wait` returns.
  virtual void begin(long step, std::span<const StepInput> inputs) = 0;
  /// Waits for the step, and returns its outputs by species. If no step was begun, the outputs hold
  /// the donors' values and the totals of the present state.
  virtual std::span<const StepOutput> wait() = 0;
  /// Accepts the last `begin`. If that advanced only the interface's domain of dependence, this
  /// begins the whole step with the same inputs and returns true, and `wait` must follow.
  virtual bool commit() { return false; }
  /// Whether the last `begin` left out a part that can overshoot without its limiter.
  [[nodiscard]] virtual bool may_hide_extremes() const { return false; }

  /// Whether this step's outputs depend on its inputs by the same linear map as in the step before,
  /// so that the coupling may keep its secants.
  [[nodiscard]] virtual bool responds_as_before(long step, std::size_t species) const = 0;
};

}  // namespace poreweave
