// Keeps the bounds beside a nonlinear isotherm, by repair (Shashkov and Wendroff 2004): an amount
// that lies outside them goes to the nearest unknowns that have room for it.
#pragma once

#include "cpu/fem/transport/theta_method.hpp"

namespace poreweave::fem {

/// Repairs one species' `values`, which are by unknown. `isotherm` is null if it is linear.
/// `withheld` holds the amounts that have found no room, before the call and after it.
void repair(ThetaMethod& method, const NodalIsotherm* isotherm, const Bounds& bounds,
            Eigen::Ref<Eigen::VectorXd> values, Eigen::Ref<Eigen::VectorXd> withheld);

}  // namespace poreweave::fem
