// The populations with which an engine starts, from the case's fields.
#pragma once

#include <span>

#include "numerics/lbm/transport/engine.hpp"

namespace poreweave {

/// Writes the equilibrium, plus the non-equilibrium part of a smooth gradient. `populations` is
/// [direction][node], with the stride of `stride_of`.
template <class Real>
void fill_initial_state(const LatticePlan& plan, std::size_t species, std::span<Real> populations);

/// By node, for a species that is not plain: the sorbed amount that is at equilibrium with the
/// initial concentration.
std::vector<double> initial_sorbed(const LatticePlan& plan, std::size_t species);

}  // namespace poreweave
