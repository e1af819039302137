// The coefficients of the continuum equation at a point, for species of one diffusivity.
#pragma once

#include "core/problem.hpp"

namespace poreweave::fem {

/// The effective diffusion tensor is `isotropic I + along_flow q qᵀ`.
struct Transport {
  Point flux;  // Darcy's, q
  double isotropic = 0;
  double along_flow = 0;

  [[nodiscard]] double tensor(int row, int column) const {
    return (row == column ? isotropic : 0) + along_flow * flux[row] * flux[column];
  }
};

struct Medium {
  const Problem& problem;
  const MeshSettings& settings;
  const Expression& diffusivity;

  // These throw InputError for a value out of range. `group` is the cell's.
  [[nodiscard]] double porosity(int group, const Point& x) const {
    return settings.porosity[group].checked(x, 0, Range::fraction);
  }

  [[nodiscard]] Transport transport(int group, const Point& x, double t) const {
    Transport result;
    for (int axis = 0; axis < problem.dimension; ++axis) {
      result.flux[axis] = problem.velocity[axis].checked(x, t, Range::any);
    }
    const double speed = norm(result.flux);
    const double along =
        settings.longitudinal_dispersivity[group].checked(x, t, Range::non_negative);
    const double across =
        settings.transverse_dispersivity[group].checked(x, t, Range::non_negative);
    result.isotropic = diffusivity.checked(x, t, Range::non_negative) /
                           settings.formation_factor[group].checked(x, t, Range::positive) +
                       across * speed;
    if (speed > 0) result.along_flow = (along - across) / speed;
    return result;
  }

  /// By central differences over `step`.
  [[nodiscard]] double divergence(const Point& x, double t, double step) const {
    double sum = 0;
    for (int axis = 0; axis < problem.dimension; ++axis) {
      const Expression& component = problem.velocity[axis];
      if (!component.uses_axis(axis)) continue;
      sum += component(x + along(axis, step), t) - component(x - along(axis, step), t);
    }
    return sum / (2 * step);
  }

  [[nodiscard]] bool varies_in_time() const {
    const auto varies = [](const GroupField& field) {
      return std::ranges::any_of(field, &Expression::varies_in_time);
    };
    return problem.flow_varies_in_time() || diffusivity.varies_in_time() ||
           varies(settings.formation_factor) || varies(settings.longitudinal_dispersivity) ||
           varies(settings.transverse_dispersivity);
  }
};

}  // namespace poreweave::fem
