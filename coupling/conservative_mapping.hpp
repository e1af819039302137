// Where on its seniors' boundaries the amount at a junior's crossing lands.
#pragma once

#include "coupling/consistent_mapping.hpp"

namespace poreweave {

struct FluxTarget {
  std::size_t receiver = 0;  // of the largest share
  Point centre;
  Point normal;  // the mean, out of the senior
};

/// From a junior's crossings to a senior's loads. A crossing's weights sum to 1 over all routes.
struct ConservativeMapping {
  std::size_t donor = 0;
  std::size_t receiver = 0;
  MappingMatrix matrix;
};

/// By crossing of this rank. Adds the donor's routes. Throws InputError if no senior has a boundary
/// that could take an amount.
std::vector<FluxTarget> find_flux_targets(const Layout& layout, const Interfaces& interfaces,
                                          std::size_t donor,
                                          std::vector<ConservativeMapping>& conservative);

}  // namespace poreweave
