// The vector kernels, of which the build makes one set for each instruction set.
#pragma once

#include <cstddef>
#include <vector>

#include "cpu/lbm/tile_schedule.hpp"
#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/flow/cell.hpp"

namespace poreweave::cpu {

using NodeRanges = std::span<const NodeRange>;

struct Prefetch {
  PrefetchDistance distance = PrefetchDistance::near;
  NodeRanges coming;
};

struct Kernels {
  const char* name;
  std::size_t vector_bytes;
  // These stream and collide, a vector of nodes at a time. See TileStep.
  void (*stream_collide_double)(StencilName, const LatticeView<double>&, NodeRanges,
                                const Prefetch&);
  void (*stream_collide_float)(StencilName, const LatticeView<float>&, NodeRanges, const Prefetch&);
  void (*stream_collide_flow)(StencilName, const FlowView&, NodeRanges, const Prefetch&);
  /// Updates `streams` (1, 2, 4 or 8) arrays in place at once, to measure bandwidth.
  void (*touch)(double* values, std::size_t stride, int streams, std::size_t first,
                std::size_t last);
};

template <class View>
void stream_collide(const Kernels& kernels, StencilName stencil, const View& lattice,
                    NodeRanges ranges, const Prefetch& prefetch = {}) {
  if constexpr (std::is_same_v<View, FlowView>) {
    kernels.stream_collide_flow(stencil, lattice, ranges, prefetch);
  } else if constexpr (std::is_same_v<View, LatticeView<double>>) {
    kernels.stream_collide_double(stencil, lattice, ranges, prefetch);
  } else {
    kernels.stream_collide_float(stencil, lattice, ranges, prefetch);
  }
}

/// The sets that this processor can run, best first.
std::vector<const Kernels*> available_kernels();

/// The best set, or the one that POREWEAVE_VECTORS names. Throws InputError if that cannot run.
const Kernels& chosen_kernels();

}  // namespace poreweave::cpu
