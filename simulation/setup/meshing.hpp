// Makes the mesh of a subdomain: a box is divided, and lattices inside it cut their holes.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Throws InputError, before it allocates a mesh past the limits.
MeshState meshed(const Problem& problem, const SubdomainSettings& settings,
                 const std::deque<LatticeState>& lattices);

}  // namespace poreweave
