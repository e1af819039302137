// The engine of a lattice in a steady run, which only holds its concentrations.
#pragma once

#include "numerics/lbm/transport/engine.hpp"

namespace poreweave {

std::unique_ptr<LatticeEngine> hold_fields(const LatticePlan& plan);

}  // namespace poreweave
