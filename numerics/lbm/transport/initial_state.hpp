// The populations with which an engine starts, from the case's fields.
#pragma once

#include <span>

#include "numerics/lbm/transport/engine.hpp"

namespace poreweave {

/// Equilibrium, plus the non-equilibrium part of a smooth gradient. `populations`
/// is [direction][node].
template <class Real>
void fill_initial_state(const LatticePlan& plan, std::size_t species, std::span<Real> populations);

/// By node, for a species that is not plain: at equilibrium with the fluid.
std::vector<double> initial_sorbed(const LatticePlan& plan, std::size_t species);

}  // namespace poreweave
