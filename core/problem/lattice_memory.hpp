// The memory that a lattice will need, known before any of it is taken.
#pragma once

#include "core/problem/problem.hpp"

namespace poreweave {

/// An estimate of the peak, in bytes for each pore node.
double lattice_node_memory(const Problem& problem, const LatticeSettings& settings);

}  // namespace poreweave
