#include "cpu/fem/space/medium.hpp"

#include "core/subdomain/solved_flow.hpp"

namespace poreweave::fem {

double Medium::porosity(std::size_t cell, const Point& x) const {
  const Material& material = subdomain.material;
  return material.porosity_factor(cell) *
         material.mean_porosity.or_else(
             cell,
             material.porosity[space.mesh().cells[cell].group].checked(x, 0, Range::fraction));
}

Point darcy_flux(const Space& space, const Material& material, double viscosity,
                 std::span<const double> pressure, std::size_t cell, const CellValues& at,
                 Eigen::Index point) {
  const std::span<const int> unknowns = space.unknowns(cell);
  const Point& permeability = at.permeability(material, point);
  Point flux;
  for (int axis = 0; axis < space.mesh().dimension; ++axis) {
    for (Eigen::Index k = 1; k < std::ssize(unknowns); ++k)
      flux[axis] -= at.gradients[axis](k, point) * (pressure[unknowns[k]] - pressure[unknowns[0]]);
    flux[axis] *= permeability[axis] / viscosity;
  }
  return flux;
}

Transport Medium::transport(std::size_t cell, const CellValues& at, Eigen::Index point,
                            double t) const {
  const int group = space.mesh().cells[cell].group;
  const Point& x = at.x[point];
  Transport result;
  if (subdomain.flow)
    result.flux = darcy_flux(space, subdomain.material, problem.flow->viscosity,
                             subdomain.flow->fields.pressure, cell, at, point);
  for (int axis = 0; axis < problem.dimension; ++axis)
    result.flux[axis] += problem.velocity[axis].checked(x, t, Range::any);
  const double speed = norm(result.flux);
  const Material& material = subdomain.material;
  const double along = material.mean_longitudinal_dispersivity.or_else(
      cell, material.longitudinal_dispersivity[group].checked(x, t, Range::non_negative));
  const double across = material.mean_transverse_dispersivity.or_else(
      cell, material.transverse_dispersivity[group].checked(x, t, Range::non_negative));
  const double vertical =
      material.vertical_dispersivity.empty()
          ? across
          : material.vertical_dispersivity[group].checked(x, t, Range::non_negative);
  const double molecular = diffusivity().checked(x, t, Range::non_negative);
  for (int axis = 0; axis < problem.dimension; ++axis) {
    const double factor = material.formation_factor[axis][group].checked(x, t, Range::positive);
    result.by_axis[axis] = material.porosity_factor(cell) *
                               material.mean_diffusivity[species][axis].or_else(cell, molecular) /
                               material.mean_formation_factor[axis].or_else(cell, factor) +
                           vertical * speed;
  }
  if (speed > 0) {
    result.along_flow = (along - vertical) / speed;
    result.across_flow = (across - vertical) / speed;
  }
  return result;
}

double Medium::divergence(const Point& x, double t, double step) const {
  double sum = 0;
  for (int axis = 0; axis < problem.dimension; ++axis) {
    const Expression& component = problem.velocity[axis];
    if (!component.uses_axis(axis)) continue;
    sum += component(x + along(axis, step), t) - component(x - along(axis, step), t);
  }
  return sum / (2 * step);
}

bool Medium::varies_in_time() const {
  const auto varies = [](const GroupField& field) {
    return std::ranges::any_of(field, &Expression::varies_in_time);
  };
  return problem.flow_varies_in_time() || diffusivity().varies_in_time() ||
         std::ranges::any_of(subdomain.material.formation_factor, varies) ||
         varies(subdomain.material.longitudinal_dispersivity) ||
         varies(subdomain.material.transverse_dispersivity) ||
         varies(subdomain.material.vertical_dispersivity);
}

}  // namespace poreweave::fem
