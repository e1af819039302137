// The equations of transport and reaction, in the user's units: all that their solvers see of a
// case, beside their own settings.
#pragma once

#include "core/problem/boundary.hpp"
#include "core/problem/flow_problem.hpp"
#include "core/problem/species.hpp"
#include "core/problem/timeline.hpp"
#include "core/reactions/mechanism.hpp"

namespace poreweave {

struct TransportProblem : Timeline {
  int dimension = 0;
  std::vector<Species> species;
  Mechanism mechanism;
  std::array<Expression, 3> velocity;  // zero if the flow is solved
  std::optional<FlowProblem> flow;     // set if the flow is solved
  /// The sides of the bounding box first, by their numbers; then meshes' named boundaries, recharge
  /// and wells.
  std::vector<Boundary> boundaries;

  /// Whether the subdomains get a new length of step, or a new flow, between some steps.
  [[nodiscard]] bool changes_between_steps() const {
    return !landings.empty() || has_varying_flow_conditions();
  }
  [[nodiscard]] bool has_varying_flow_conditions() const {
    return flow && !flow->time_terms().empty();
  }
  [[nodiscard]] bool moves_walls() const {
    return mode != TimeMode::steady && mechanism.moves_walls();
  }
  /// Whether a solved flow is solved again as the run goes.
  [[nodiscard]] bool renews_flow() const {
    return has_varying_flow_conditions() || (flow && moves_walls());
  }
  [[nodiscard]] Point velocity_at(const Point& x, double t) const {
    return {velocity[0](x, t), velocity[1](x, t), velocity[2](x, t)};
  }
  [[nodiscard]] bool has_flow() const {
    return flow || !std::ranges::all_of(velocity, &Expression::is_zero);
  }
  [[nodiscard]] bool flow_varies_in_time() const {
    return std::ranges::any_of(velocity, &Expression::varies_in_time);
  }
  [[nodiscard]] bool coefficients_vary_in_time(std::size_t of_species) const {
    return flow_varies_in_time() || species[of_species].diffusivity.varies_in_time();
  }

  /// The kind of condition on each boundary. `exchange` is what overlapping subdomains exchange.
  [[nodiscard]] BoundaryKinds boundary_kinds(Exchange exchange) const;
  [[nodiscard]] bool reacts(std::size_t of_species) const {
    return std::ranges::count(mechanism.species(), of_species) > 0;
  }
  /// Whether the invariants of the reactions move as inert species do.
  [[nodiscard]] bool reactants_move_alike() const;
  /// The first species whose sorption needs a bulk density, or null.
  [[nodiscard]] const Species* needs_density() const;
  /// The species that react are limited together, and each of the others alone.
  [[nodiscard]] std::vector<std::vector<std::size_t>> limiter_groups() const;
};

}  // namespace poreweave
