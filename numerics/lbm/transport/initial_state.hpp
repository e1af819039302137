// The populations with which an engine starts: from the case's fields, or from an earlier engine's.
#pragma once

#include <span>

#include "numerics/lbm/transport/engine.hpp"

namespace poreweave {

/// Equilibrium, plus the non-equilibrium part of the restart or of a smooth gradient. `populations`
/// is [direction][node].
template <class Real>
void fill_initial_state(const LatticePlan& plan, std::size_t species, std::span<Real> populations);

/// Of an engine that is between two steps, at time `t`.
Restart restart_of(const LatticePlan& plan, LatticeEngine& engine, std::size_t species, double t);

/// By node, for a species that is not plain: the restart's, or at equilibrium with the fluid.
std::vector<double> initial_sorbed(const LatticePlan& plan, std::size_t species);

}  // namespace poreweave
