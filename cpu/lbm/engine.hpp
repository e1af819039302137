// Lattices on the CPU.
#pragma once

#include "cpu/lbm/kernels.hpp"
#include "numerics/lbm/flow/engine.hpp"
#include "numerics/lbm/transport/engine.hpp"

namespace poreweave::cpu {

EngineFactory lattice_engines(const Kernels& kernels);
FlowEngineFactory flow_engines(const Kernels& kernels);

/// Bytes a second, read and written, in an in-place update of `bytes` with all threads: the best
/// of 1, 2, 4 and 8 streams at once.
double memory_bandwidth(const Kernels& kernels, std::size_t bytes);

}  // namespace poreweave::cpu
