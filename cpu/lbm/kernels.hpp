// The vector kernels, of which the build makes one set for each instruction set.
#pragma once

#include <cstddef>
#include <vector>

#include "core/flow/cell.hpp"
#include "core/lattice/sweep.hpp"

namespace poreweave::cpu {

struct Kernels {
  const char* name;
  std::size_t vector_bytes;
  /// Streams and collides the groups of nodes from `first` up to `last`. A group is one vector.
  void (*sweep_double)(StencilName, const LatticeView<double>&, std::size_t first,
                       std::size_t last);
  void (*sweep_float)(StencilName, const LatticeView<float>&, std::size_t first, std::size_t last);
  void (*sweep_flow)(StencilName, const FlowView&, std::size_t first, std::size_t last);
  /// Updates `streams` (1, 2, 4 or 8) arrays in place at once, to measure bandwidth.
  void (*touch)(double* values, std::size_t stride, int streams, std::size_t first,
                std::size_t last);
};

/// The sets that this processor can run, best first.
std::vector<const Kernels*> available_kernels();

/// The best set, or the one that POREWEAVE_VECTORS names. Throws InputError if that cannot run.
const Kernels& chosen_kernels();

}  // namespace poreweave::cpu
