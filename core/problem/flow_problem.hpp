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
  GroupField rates;  // volumes an area and time
};

/// Closed, unless it has one of the conditions below. The pressures of two periodic sides give the
/// drop over a period. Volumes are for a unit of Problem::thickness.
struct FlowBoundary : OuterBoundary {
  std::optional<Expression> pressure;
  std::optional<std::array<Expression, 3>> velocity;
  /// The volume a time that enters. `pressure` is then a placeholder for a uniform one to be found.
  std::optional<Expression> flow_rate;
  std::optional<Well> well;
  std::optional<Recharge> recharge;

  /// Throws InputError if it is not finite.
  [[nodiscard]] Point velocity_at(const Point& x) const {
    const auto component = [&](int axis) { return (*velocity)[axis].checked(x, 0, Range::any); };
    return {component(0), component(1), component(2)};
  }
};

/// Of the pores. By default they go by the Reynolds number.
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
  /// It is solved again for each move of the walls, so Stokes flow stops at the tolerance and is
  /// then projected.
  bool is_renewed_often = false;

  /// ρ g, so that p = ρ g h.
  [[nodiscard]] double specific_weight() const { return density * gravity; }
  /// The hydraulic head of a pressure: h = p / (ρ g).
  [[nodiscard]] double head_of(double pressure) const { return pressure / specific_weight(); }
  /// The parts of its conditions that depend on time.
  [[nodiscard]] std::vector<Expression> time_terms() const;
  /// With the conditions of that time for all times. Solvers take only such a problem.
  [[nodiscard]] FlowProblem frozen_at(double t) const;

  [[nodiscard]] BoundaryKinds boundary_kinds() const {
    return {{boundaries.begin(), boundaries.end()}, Exchange::flux};
  }
};

}  // namespace poreweave
