// What the files of one set of kernels ask of each other.
//
// They are compiled once for each instruction set, which PW_SET names. Everything else is inlined
// into these functions: a shared out-of-line copy could carry the instructions to a processor that
// lacks them.
#pragma once

#include "cpu/lbm/kernels.hpp"

namespace poreweave::cpu::PW_SET {

/// Collides the nodes from `first` to `last`, or only measures them for the limiter. What has
/// arrived at them is read from `gathered`, unless that is null: [vector of
/// nodes][direction][lane].
template <class Real>
using Collision = void (*)(const LatticeView<Real>&, LimiterSweep, const Real* gathered,
                           std::size_t first, std::size_t last);

template <class Real>
Collision<Real> collision_of(StencilName stencil, const LatticeView<Real>& lattice);

template <class Real>
void sweep_together(const SpeciesSweep<Real>& sweep, NodeRanges ranges, const Prefetch& prefetch);

template <class Real>
void react_on_walls(const WallPass<Real>& pass, NodeRange links);

}  // namespace poreweave::cpu::PW_SET
