// The named points, lines and surfaces inside a mesh.
#pragma once

#include "core/named.hpp"
#include "cpu/fem/space/space.hpp"

namespace poreweave::fem {

/// The unknowns on the inner points, lines and surfaces that have the boundary's name. Each has its
/// share of the length or area, or 1 for a point. Throws InputError if such a piece is not made of
/// the cells' nodes.
Weights inner_measures(const Space& space, const Named& boundary);

}  // namespace poreweave::fem
