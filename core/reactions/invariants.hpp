// The sums of species that no fast reaction changes.
#pragma once

#include "core/reactions/mechanism.hpp"

namespace poreweave {

/// A weighted sum of species. The species `own` has the weight 1 and is in no other such sum, so a
/// solver changes the sum by changing that species.
struct Component {
  std::size_t own = 0;
  std::vector<std::pair<std::size_t, double>> terms;
};

/// A basis of the sums that no instant reaction and no equilibrium changes. The mechanism must have
/// at least one such reaction.
std::vector<Component> invariants(const Mechanism& mechanism);

}  // namespace poreweave
