// What a mesh's medium holds, as means round each unknown.
#pragma once

#include <Eigen/Core>

#include "cpu/fem/space/medium.hpp"
#include "cpu/fem/space/rules.hpp"

namespace poreweave::fem {

/// Integrals with the magnitudes of the shape functions, so only their ratios have a meaning.
struct NodalMedium {
  /// Throws InputError for a value out of range.
  NodalMedium(const Medium& medium, const Domain& domain);

  // By unknown.
  Eigen::ArrayXd porosity;
  Eigen::ArrayXd immobile_porosity;
  Eigen::ArrayXd exchange_rate;
  // By unknown and species. The first is the isotherm's capacity times the porosity of all water,
  // and the last the rate of decay times the same.
  Eigen::ArrayXXd sorbent;
  Eigen::ArrayXXd sorption_rate;
  Eigen::ArrayXXd decay;
};

}  // namespace poreweave::fem
