// Keeps the bounds beside a nonlinear isotherm, by repair (Shashkov and Wendroff 2004): an amount
// that lies outside them goes to the nearest unknowns that have room for it.
#pragma once

#include "cpu/fem/transport/theta_method.hpp"

namespace poreweave::fem {

/// Of one species, whose `isotherm` may be null. What finds no room is `withheld`.
void repair(ThetaMethod& method, const NodalIsotherm* isotherm, const Bounds& bounds,
            Eigen::Ref<Eigen::VectorXd> values, Eigen::Ref<Eigen::VectorXd> withheld);

}  // namespace poreweave::fem
