// What a mesh's medium holds, as means round each unknown.
#pragma once

#include <Eigen/Core>

#include "cpu/fem/space/medium.hpp"
#include "cpu/fem/space/rules.hpp"

namespace poreweave::fem {

/// Each member is the integral of a coefficient with |N|, the magnitude of an unknown's shape
/// function. So only ratios of members have a physical meaning.
struct NodalMedium {
  /// Throws InputError for a value out of range.
  NodalMedium(const Medium& medium, const Domain& domain);

  // By unknown.
  Eigen::ArrayXd porosity;
  Eigen::ArrayXd immobile_porosity;
  Eigen::ArrayXd exchange_rate;
  // [unknown][species]. With φ the porosity of all the water, `sorbent` integrates φ times the
  // isotherm's capacity, and `decay` φ times the rate of decay.
  Eigen::ArrayXXd sorbent;
  Eigen::ArrayXXd sorption_rate;
  Eigen::ArrayXXd decay;
};

}  // namespace poreweave::fem
