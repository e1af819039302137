// How much diffusion to a mesh's walls slows their reactions.
#pragma once

#include <Eigen/Core>

#include "core/problem/transport_problem.hpp"
#include "core/subdomain/steady.hpp"

namespace poreweave::fem {

/// [law][wall]: its rate at the wall's own concentration, across its `depth`, over its rate at the
/// water's. `values` are [unknown][species]. Where a reactant is gone, the quotient is that for a
/// `trace` of it. Throws RunError.
Eigen::ArrayXXd effectiveness(const TransportProblem& problem, std::span<const ReactingWall> walls,
                              const Eigen::MatrixXd& values, double trace, double t);

}  // namespace poreweave::fem
