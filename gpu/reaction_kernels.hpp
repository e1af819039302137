// The choice and the launch of the kernels of reactions.hpp.
//
// `open` is a list in the device's memory: a count, and then that many points.
#pragma once

#include <functional>
#include <vector>

#include "gpu/runtime.hpp"
#include "numerics/lbm/transport/reactions.hpp"

namespace poreweave::gpu {

/// Reacts all points, and adds those that it cannot finish to `open`. Empty if no size fits.
template <class Pass>
using FixedKernel =
    std::function<void(const Stream&, std::size_t points, const Pass&, std::uint32_t* open)>;

template <class Real>
FixedKernel<ReactPass<Real>> fixed_kernel_in_fluid(const ReactionWork<Real>& work);
template <class Real>
FixedKernel<WallPass<Real>> fixed_kernel_on_walls(const ReactionWork<Real>& work);

/// Holds one of these passes; the others have a null stencil. They share a kernel, since each
/// kernel gets its own copy of the implicit methods, which are slow to assemble.
struct AnyPass : ReactPass<float>, ReactPass<double>, WallPass<float>, WallPass<double> {};

struct GeneralKernel {
  std::vector<std::byte> network;  // in the kernel's own size, to be copied to the device
  std::size_t stack_bytes;         // of a thread
  /// Reacts the `open` points, or all if that is null.
  void (*launch)(const Stream&, std::size_t points, const AnyPass&, const std::byte* network,
                 const std::uint32_t* open);
};

/// The kernel of the smallest size that fits the network.
GeneralKernel general_kernel(const Network& network, int device);

}  // namespace poreweave::gpu
