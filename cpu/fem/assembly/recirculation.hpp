// Fluid that leaves a mesh at some unknowns and comes back at others, with its solute.
#pragma once

#include "core/subdomain/interface.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// `leaving` are volumes a time. Each that is negative draws on the nearest positive ones, by an
/// upwinded flow that joins the `stiffness`. They keep what is left.
void recirculate(Weights& leaving, std::span<const Point> positions, SparseBuilder& stiffness);

}  // namespace poreweave::fem
