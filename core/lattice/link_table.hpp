// Builds the tables that Populations reads.
#pragma once

#include <cstdint>
#include <vector>

#include "core/lattice/topology.hpp"

namespace poreweave {

struct LinkTable {
  std::size_t stride = 0;
  std::size_t groups = 0;
  std::vector<std::int32_t> links;
  std::vector<std::int32_t> scattered;
};

/// The most nodes whose far slots fit 31 bits.
std::size_t max_nodes(const Stencil& stencil);

/// The length of each direction's array.
std::size_t stride_for(std::size_t nodes);

/// `group` is a power of two up to 32: the nodes that one vector or one warp updates together.
LinkTable build_link_table(const Topology& topology, std::size_t group);

}  // namespace poreweave
