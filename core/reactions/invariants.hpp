// The sums of species that no fast reaction changes.
#pragma once

#include "core/reactions/mechanism.hpp"

namespace poreweave {

/// A weighted sum of species. Only `own` changes when the sum is improved; its weight is 1.
struct Component {
  std::size_t own = 0;
  std::vector<std::pair<std::size_t, double>> terms;
};

/// There must be a fast reaction.
std::vector<Component> invariants(const Mechanism& mechanism);

}  // namespace poreweave
