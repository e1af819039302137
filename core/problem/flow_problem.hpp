// A steady flow of one fluid, in the user's units:
//
//   div q = w,  q = -(k/μ) grad p                 in a continuum, with wells and recharge w
//   div v = 0,  ρ v·grad v = -grad p + μ Δv       in the pores
#pragma once

#include <optional>

#include "core/expression/expression.hpp"
#include "core/problem/boundary_kinds.hpp"
#include "core/problem/well.hpp"

namespace poreweave {

/// A property of the medium, for each of a mesh's groups.
using GroupField = std::vector<Expression>;

using Permeability = std::array<GroupField, 3>;  // k, by axis

inline constexpr double gravity = 9.80665;

/// Water that falls on a mesh in plan view.
struct Recharge {
  std::string mesh;
  GroupField rates;  // volumes per unit area and time
};

/// A boundary is closed unless it has one of the conditions below. The pressures of two periodic
/// sides give the drop over a period. Volumes are per unit of Problem::thickness.
struct FlowBoundary : OuterBoundary {
  std::optional<Expression> pressure;
  std::optional<std::array<Expression, 3>> velocity;
  /// The volume per unit time that enters. `pressure` is then a placeholder for the uniform
  /// pressure that gives this rate.
  std::optional<Expression> flow_rate;
  std::optional<Well> well;
  std::optional<Recharge> recharge;

  /// The given velocity at a point. Throws InputError if it is not finite.
  [[nodiscard]] Point velocity_at(const Point& x) const {
    const auto component = [&](int axis) { return (*velocity)[axis].checked(x, 0, Range::any); };
    return {component(0), component(1), component(2)};
  }
};

/// The equations of the flow in the pores. By default the Reynolds number chooses them.
enum class FlowEquations : std::uint8_t { automatic, stokes, navier_stokes };

struct FlowProblem {
  std::string origin;
  double viscosity = 0;  // μ
  double density = 0;    // ρ
  double tolerance = 1e-6;
  long max_steps = 2'000'000;
  std::optional<double> lattice_viscosity = std::nullopt;  // by default the fastest
  std::vector<FlowBoundary> boundaries = {};               // as TransportProblem::boundaries
  FlowEquations equations = FlowEquations::automatic;
  bool has_heads = false;  // the user speaks of heads and conductivities
  /// The flow is solved again for each move of the walls, so a Stokes solve stops at the tolerance
  /// and is then projected to be free of divergence.
  bool is_renewed_often = false;

  /// ρ g, so that p = ρ g h.
  [[nodiscard]] double specific_weight() const { return density * gravity; }
  /// The hydraulic head of a pressure: h = p / (ρ g).
  [[nodiscard]] double head_of(double pressure) const { return pressure / specific_weight(); }
  /// The parts of its conditions that depend on time.
  [[nodiscard]] std::vector<Expression> time_terms() const;
  /// A copy whose conditions keep their values of time t for all times. Solvers take only such a
  /// copy.
  [[nodiscard]] FlowProblem frozen_at(double t) const;

  [[nodiscard]] BoundaryKinds boundary_kinds() const {
    return {{boundaries.begin(), boundaries.end()}, Exchange::flux};
  }
};

/// Whether any of a flow's `time_terms` differs between the two times.
bool conditions_differ(std::span<const Expression> time_terms, double before, double after);

}  // namespace poreweave
