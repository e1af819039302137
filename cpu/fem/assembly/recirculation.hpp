// Fluid that leaves a mesh at some unknowns and comes back at others, with its solute.
#pragma once

#include "core/subdomain/interface.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// `leaving` holds the volume a time that leaves at each unknown. Each inflow (a negative entry) is
/// fed from the nearest outflows, by an upwinded flow that is added to `stiffness`. The entries
/// keep what could not be paired.
void recirculate(Weights& leaving, std::span<const Point> positions, SparseBuilder& stiffness);

}  // namespace poreweave::fem
