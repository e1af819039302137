// The fused stream-collide kernels.
#pragma once

#include "gpu/runtime.hpp"
#include "numerics/lbm/cell.hpp"

namespace poreweave::gpu {

template <class View>
void enqueue_stream_collide(const Stream& stream, StencilName stencil, const View& lattice,
                            std::size_t first, std::size_t last);

/// Whether this program holds code that the current device can run.
cudaError_t probe_kernels();

}  // namespace poreweave::gpu
