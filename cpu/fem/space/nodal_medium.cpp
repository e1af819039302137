#include "cpu/fem/space/nodal_medium.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/tolerances.hpp"

namespace poreweave::fem {
namespace {

/// Sets `values` to the coefficients at a point, in the order of NodalMedium's members.
void sample(const Medium& medium, std::size_t cell, const Point& x, Eigen::RowVectorXd& values) {
  const Material& material = medium.subdomain.material;
  const int group = medium.space.mesh().cells[cell].group;
  const auto value = [&](const Expression& field) {
    return field.checked(x, 0, Range::non_negative);
  };
  values.setZero();
  values[0] = medium.porosity(cell, x);
  if (material.has_immobile_water()) {
    values[1] =
        material.porosity_factor(cell) *
        material.mean_immobile_porosity.or_else(cell, value(material.immobile_porosity[group]));
    values[2] = material.mean_exchange_rate.or_else(cell, value(material.exchange_rate[group]));
  }
  const double water = values[0] + values[1];
  if (water > 1 + rounding_margin && material.porosity_factors.empty()) {
    throw InputError(
        material.immobile_porosity[group].origin(),
        fmt::format("with the mobile porosity it makes {:g} at {}, which is more than 1", water,
                    to_string(x)));
  }
  const Eigen::Index count = std::ssize(medium.problem.species);
  for (Eigen::Index s = 0; s < count; ++s) {
    values[3 + 2 * count + s] = water * value(medium.problem.species[s].decay);
    const std::optional<Sorption>& sorption = medium.problem.species[s].sorption;
    if (!sorption) continue;
    values[3 + s] = value(sorption->coefficient) *
                    (sorption->needs_density ? value(material.bulk_density[group]) : water);
    if (sorption->rate) values[3 + count + s] = value(*sorption->rate);
  }
}

}  // namespace

NodalMedium::NodalMedium(const Medium& medium, const Domain& domain) {
  const Eigen::Index count = std::ssize(medium.problem.species);
  Eigen::RowVectorXd values(3 + 3 * count);
  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> integrals;
  integrals.setZero(medium.space.size(), values.size());
  CellValues at(medium.space);
  for (const CellRule& rule : domain.cells) {
    at.evaluate(rule);
    for (Eigen::Index k = 0; k < at.points(); ++k) {
      sample(medium, rule.cell, at.x[k], values);
      for (Eigen::Index row = 0; const int unknown : medium.space.unknowns(rule.cell))
        integrals.row(unknown) += std::abs(at.weights[k] * at.values(row++, k)) * values;
    }
  }
  porosity = integrals.col(0);
  immobile_porosity = integrals.col(1);
  exchange_rate = integrals.col(2);
  sorbent = integrals.middleCols(3, count);
  sorption_rate = integrals.middleCols(3 + count, count);
  decay = integrals.rightCols(count);
}

}  // namespace poreweave::fem
