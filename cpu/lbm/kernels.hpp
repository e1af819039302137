// The vector kernels, of which the build makes one set for each instruction set.
#pragma once

#include <cstddef>
#include <vector>

#include "core/flow/cell.hpp"
#include "core/lattice/sweep.hpp"
#include "cpu/lbm/timetable.hpp"

namespace poreweave::cpu {

using Stretches = std::span<const Stretch>;

struct Kernels {
  const char* name;
  std::size_t vector_bytes;
  // These stream and collide, a vector of nodes at a time. See Stage.
  void (*sweep_double)(StencilName, const LatticeView<double>&, Stretches, Stretches coming);
  void (*sweep_float)(StencilName, const LatticeView<float>&, Stretches, Stretches coming);
  void (*sweep_flow)(StencilName, const FlowView&, Stretches, Stretches coming);
  /// Updates `streams` (1, 2, 4 or 8) arrays in place at once, to measure bandwidth.
  void (*touch)(double* values, std::size_t stride, int streams, std::size_t first,
                std::size_t last);
};

template <class View>
void sweep(const Kernels& kernels, StencilName stencil, const View& lattice, Stretches stretches,
           Stretches coming = {}) {
  if constexpr (std::is_same_v<View, FlowView>) {
    kernels.sweep_flow(stencil, lattice, stretches, coming);
  } else if constexpr (std::is_same_v<View, LatticeView<double>>) {
    kernels.sweep_double(stencil, lattice, stretches, coming);
  } else {
    kernels.sweep_float(stencil, lattice, stretches, coming);
  }
}

/// The sets that this processor can run, best first.
std::vector<const Kernels*> available_kernels();

/// The best set, or the one that POREWEAVE_VECTORS names. Throws InputError if that cannot run.
const Kernels& chosen_kernels();

}  // namespace poreweave::cpu
