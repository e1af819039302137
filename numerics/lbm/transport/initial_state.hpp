// The populations at time zero.
#pragma once

#include <span>

#include "numerics/lbm/transport/engine.hpp"

namespace poreweave {

/// Equilibrium, plus the part that a smooth gradient holds. `populations` is [direction][node].
template <class Real>
void fill_initial_state(const LatticePlan& plan, std::size_t species, std::span<Real> populations);

}  // namespace poreweave
