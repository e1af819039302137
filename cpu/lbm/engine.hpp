// Lattices on the CPU.
#pragma once

#include "cpu/lbm/kernels.hpp"
#include "numerics/lbm/flow/engine.hpp"
#include "numerics/lbm/transport/engine.hpp"

namespace poreweave::cpu {

EngineFactory lattice_engines(const Kernels& kernels);
FlowEngineFactory flow_engines(const Kernels& kernels);

/// The bytes a second that all threads read and write, in an in-place update of so many `bytes`. It
/// is the best result of 1, 2, 4 and 8 streams at once.
double memory_bandwidth(const Kernels& kernels, std::size_t bytes);

}  // namespace poreweave::cpu
