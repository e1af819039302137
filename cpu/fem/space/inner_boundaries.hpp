// The named points, lines and surfaces inside a mesh.
#pragma once

#include "core/named.hpp"
#include "cpu/fem/space/space.hpp"

namespace poreweave::fem {

/// The unknowns on those with the boundary's name, each with its share of their length or area, or
/// 1 for a point. Throws InputError for one that is not made of the cells' nodes.
Weights inner_measures(const Space& space, const Named& boundary);

}  // namespace poreweave::fem
