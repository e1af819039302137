// The vector kernels, of which the build makes one set for each instruction set.
#pragma once

#include <cstddef>
#include <vector>

#include "cpu/lbm/tile_schedule.hpp"
#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/flow/cell.hpp"

namespace poreweave::cpu {

using Stretches = std::span<const Stretch>;

struct Outlook {
  Foresight foresight = Foresight::near;
  Stretches coming;
};

struct Kernels {
  const char* name;
  std::size_t vector_bytes;
  // These stream and collide, a vector of nodes at a time. See Stage.
  void (*sweep_double)(StencilName, const LatticeView<double>&, Stretches, const Outlook&);
  void (*sweep_float)(StencilName, const LatticeView<float>&, Stretches, const Outlook&);
  void (*sweep_flow)(StencilName, const FlowView&, Stretches, const Outlook&);
  /// Updates `streams` (1, 2, 4 or 8) arrays in place at once, to measure bandwidth.
  void (*touch)(double* values, std::size_t stride, int streams, std::size_t first,
                std::size_t last);
};

template <class View>
void sweep(const Kernels& kernels, StencilName stencil, const View& lattice, Stretches stretches,
           const Outlook& outlook = {}) {
  if constexpr (std::is_same_v<View, FlowView>) {
    kernels.sweep_flow(stencil, lattice, stretches, outlook);
  } else if constexpr (std::is_same_v<View, LatticeView<double>>) {
    kernels.sweep_double(stencil, lattice, stretches, outlook);
  } else {
    kernels.sweep_float(stencil, lattice, stretches, outlook);
  }
}

/// The sets that this processor can run, best first.
std::vector<const Kernels*> available_kernels();

/// The best set, or the one that POREWEAVE_VECTORS names. Throws InputError if that cannot run.
const Kernels& chosen_kernels();

}  // namespace poreweave::cpu
