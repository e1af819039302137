#include "gpu/launch.cuh"
#include "gpu/stream_collide.hpp"

namespace poreweave::gpu {

/// Each population is loaded once and stored once, into the slot that it came from.
template <StencilName Name, class Real, bool Far, bool Varies>
__global__ void __launch_bounds__(block_threads)
    stream_collide(std::size_t nodes, LatticeView<Real> lattice) {
  const std::size_t node = thread_index();
  if (node >= nodes) return;
  constexpr int size = stencil_size<Name>;
  constexpr int moving = stencil_constant<Name>.moving;
  Populations<Real> populations = lattice.populations;
  populations.group_shift = group_shift;  // as a constant, it turns into shifts and masks

  const auto slot = [&](auto i) -> Real& {
    if constexpr (Far && i < moving) {
      constexpr int family = stencil_constant<Name>.directions[decltype(i)::value].family;
      return populations.values[populations.far_slot(node, i, family, moving)];
    } else {
      return populations.values[populations.own_slot(node, i)];
    }
  };
  Real f[size];
  unroll<size>([&](auto i) { f[i] = slot(i); });
  collide<Name, Real>(f, lattice.template coefficients<Real>([&](const NodeField<Real>& field) {
    return Varies ? field[node] : field.uniform;
  }));
  unroll<size>([&](auto i) { slot(i) = f[i < moving ? opposite(i) : i]; });
}

template <class Real>
void sweep(const Stream& stream, StencilName stencil, const LatticeView<Real>& lattice,
           std::size_t nodes) {
  with_variant(stencil, lattice, [&](auto name, auto far, auto varies) {
    launch(
        stream,
        stream_collide<decltype(name)::value, Real, decltype(far)::value, decltype(varies)::value>,
        nodes, lattice);
  });
}

template void sweep(const Stream&, StencilName, const LatticeView<float>&, std::size_t);
template void sweep(const Stream&, StencilName, const LatticeView<double>&, std::size_t);

cudaError_t probe_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, stream_collide<StencilName::d1q2, float, false, false>);
}

}  // namespace poreweave::gpu
