// A species' first values in a mesh.
#pragma once

#include "cpu/fem/space/medium.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// By unknown: the initial data at the nodes. Round cells where the data jump or have a narrow
/// feature, the values are weighted means, which keep the amount and the bounds. Throws InputError
/// for a value that is not finite.
Eigen::VectorXd initial_values(const Medium& medium, const Domain& domain, std::size_t species);

}  // namespace poreweave::fem
