// Maps the amounts at a subdomain's flux points onto coarser ones' Neumann loads, keeping the sum.
#pragma once

#include "coupling/mapping/consistent_mapping.hpp"

namespace poreweave {

/// Where the amount of one flux point lands.
struct FluxTarget {
  std::size_t receiver = 0;  // the subdomain that takes the largest share
  Point centre;              // the centroid of its weights
  Point normal;              // the mean, out of the coarse side
};

/// From flux points to one receiver's loads. A point's weights sum to 1 over all receivers.
struct ConservativeMapping {
  std::size_t donor = 0;
  std::size_t receiver = 0;
  MappingMatrix matrix;
};

/// Returns a target for each of the donor's flux points on this rank, and appends the donor's
/// mappings to `conservative`. Throws InputError if no coarser subdomain has a boundary that could
/// take an amount.
std::vector<FluxTarget> find_flux_targets(const Layout& layout, const Interfaces& interfaces,
                                          std::size_t donor,
                                          std::vector<ConservativeMapping>& conservative);

}  // namespace poreweave
