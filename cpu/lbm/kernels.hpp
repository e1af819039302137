// The vector kernels, of which the build makes one set for each instruction set.
#pragma once

#include <cstddef>
#include <vector>

#include "core/machine/host_array.hpp"
#include "cpu/lbm/tile_schedule.hpp"
#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/flow/cell.hpp"
#include "numerics/lbm/transport/reactions.hpp"

namespace poreweave::cpu {

using NodeRanges = std::span<const NodeRange>;

struct Prefetch {
  PrefetchDistance distance = PrefetchDistance::near;
  NodeRanges coming;
};

inline constexpr int most_together = 2 * max_reacting_species;

/// Species that take a substep a block of nodes at a time, because they react or share a limiter.
template <class Real>
struct SpeciesSweep {
  StencilName stencil;
  /// The lattices to collide. With `reactions` they are the mobile reactants, in their order, or
  /// none.
  std::span<const LatticeView<Real>> lattices;
  const ReactPass<Real>* reactions = nullptr;  // before the collision
  Real* scratch = nullptr;                     // room for every species' populations in one block
};

template <class Real>
struct TransportKernels {
  void (*stream_collide)(StencilName, const LatticeView<Real>&, NodeRanges, const Prefetch&);
  void (*sweep_together)(const SpeciesSweep<Real>&, NodeRanges, const Prefetch&);
  void (*react_on_walls)(const WallPass<Real>&, NodeRange links);
};

struct Kernels {
  const char* name;
  std::size_t vector_bytes;
  TransportKernels<double> of_double;
  TransportKernels<float> of_float;
  void (*stream_collide_flow)(StencilName, const FlowView&, NodeRanges, const Prefetch&);
  /// Updates `streams` (1, 2, 4 or 8) arrays in place at once, to measure bandwidth.
  void (*touch)(double* values, std::size_t stride, int streams, std::size_t first,
                std::size_t last);

  template <class Real>
  [[nodiscard]] const TransportKernels<Real>& transport() const {
    if constexpr (std::is_same_v<Real, double>) {
      return of_double;
    } else {
      return of_float;
    }
  }

  template <class Real>
  void stream_collide(StencilName stencil, const LatticeView<Real>& lattice, NodeRanges ranges,
                      const Prefetch& prefetch = {}) const {
    transport<Real>().stream_collide(stencil, lattice, ranges, prefetch);
  }
  void stream_collide(StencilName stencil, const FlowView& lattice, NodeRanges ranges,
                      const Prefetch& prefetch = {}) const {
    stream_collide_flow(stencil, lattice, ranges, prefetch);
  }

  /// See SpeciesSweep.
  template <class Real>
  void sweep_together(const Stencil& stencil, std::span<const LatticeView<Real>> lattices,
                      const ReactPass<Real>* reactions, NodeRanges ranges,
                      const Prefetch& prefetch = {}) const {
    const std::size_t species = reactions != nullptr ? reactions->at.species : lattices.size();
    void* scratch = thread_scratch(species * stencil.size * block_lanes * sizeof(Real));
    transport<Real>().sweep_together(
        {stencil.name, lattices, reactions, static_cast<Real*>(scratch)}, ranges, prefetch);
  }
};

/// The sets that this processor can run, best first.
std::vector<const Kernels*> available_kernels();

/// The best set, or the one that POREWEAVE_VECTORS names. Throws InputError if that cannot run.
const Kernels& chosen_kernels();

}  // namespace poreweave::cpu
