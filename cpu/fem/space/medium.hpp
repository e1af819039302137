// The coefficients of the continuum equation at a point, for species of one diffusivity.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/run/conditions.hpp"
#include "core/run/subdomain_state.hpp"
#include "cpu/fem/space/cell_values.hpp"

namespace poreweave::fem {

/// The effective diffusion tensor is `diag(by_axis) + along_flow q qᵀ + across_flow w wᵀ`, where
/// w = (-q_y, q_x, 0) is level and across the flow (the form of Burnett and Frind).
struct Transport {
  Point flux;  // Darcy's, q
  Point by_axis;
  double along_flow = 0;
  double across_flow = 0;

  [[nodiscard]] Point level() const { return {-flux[1], flux[0], 0}; }

  [[nodiscard]] double tensor(int row, int column) const {
    return (row == column ? by_axis[row] : 0) + along_flow * flux[row] * flux[column] +
           across_flow * level()[row] * level()[column];
  }
  [[nodiscard]] Point times(const Point& vector) const {
    return Point(by_axis[0] * vector[0], by_axis[1] * vector[1], by_axis[2] * vector[2]) +
           along_flow * dot(flux, vector) * flux + across_flow * dot(level(), vector) * level();
  }
};

using TransportAt =
    std::function<Transport(std::size_t cell, const CellValues&, Eigen::Index point)>;

/// q = -(k/μ) grad p
Point darcy_flux(const Space& space, const Material& material, double viscosity,
                 std::span<const double> pressure, std::size_t cell, const CellValues& at,
                 Eigen::Index point);

struct NodalIsotherm;

/// The functions of a point in a cell throw InputError for a coefficient that is out of range.
struct Medium {
  const TransportProblem& problem;
  const RunConditions& run;
  const MeshSettings& settings;
  const MeshState& subdomain;
  const Space& space;
  std::size_t species;                       // the first of the species that share it
  const Eigen::VectorXd* storage = nullptr;  // see Storage::factors
  const NodalIsotherm* isotherm = nullptr;
  bool upwinds = true;  // by SUPG, if its settings ask for that

  [[nodiscard]] const Expression& diffusivity() const {
    return problem.species[species].diffusivity;
  }

  [[nodiscard]] double porosity(std::size_t cell, const Point& x) const;

  [[nodiscard]] Transport transport(std::size_t cell, const CellValues& at, Eigen::Index point,
                                    double t) const;
  [[nodiscard]] TransportAt at_time(double t) const {
    return [this, t](std::size_t cell, const CellValues& at, Eigen::Index point) {
      return transport(cell, at, point, t);
    };
  }
  /// The divergence of the given velocity, by central differences over the distance `step`.
  [[nodiscard]] double divergence(const Point& x, double t, double step) const;
  [[nodiscard]] bool varies_in_time() const;
  /// Whether the mesh takes the default scheme, which is stable in any solved flow and keeps the
  /// bounds.
  [[nodiscard]] bool is_bounded() const {
    return settings.stabilization == Stabilization::automatic;
  }
  [[nodiscard]] const Clock& clock() const { return run.clock; }
  [[nodiscard]] double substep() const {
    return clock().step() / clock().substeps(settings.substeps);
  }
};

}  // namespace poreweave::fem
