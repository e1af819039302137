// The weights that carry values and amounts across every interface.
#pragma once

#include "coupling/mapping/conservative_mapping.hpp"

namespace poreweave {

/// The mappings of this rank's Dirichlet and flux points.
struct Mappings {
  ConsistentMapping samples;
  std::vector<ConservativeMapping> conservative;
  std::vector<std::vector<std::size_t>> values;  // [subdomain][Dirichlet point]: its sample
  std::vector<std::vector<FluxTarget>> targets;  // [subdomain][flux point]
};

/// The caller may add more samples, and must then call `samples.connect`. Throws InputError.
Mappings build_mappings(const Layout& layout, const Interfaces& interfaces);

}  // namespace poreweave
