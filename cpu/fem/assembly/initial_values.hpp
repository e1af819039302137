// A species' first values in a mesh.
#pragma once

#include "cpu/fem/space/medium.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// Those at the nodes. Round cells where the data jump or have a narrow feature they are weighted
/// means, which keep the amount and the bounds. Throws InputError for one that is not finite.
Eigen::VectorXd initial_values(const Medium& medium, const Domain& domain, std::size_t species);

}  // namespace poreweave::fem
