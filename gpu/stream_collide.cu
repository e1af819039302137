#include "gpu/far_offsets.cuh"
#include "gpu/stream_collide.hpp"
#include "numerics/lbm/flow/cell.hpp"

namespace poreweave::gpu {

#if __CUDA_ARCH__ == 750
constexpr int most_warps = 32;  // on one multiprocessor
#elif __CUDA_ARCH__ == 800 || (__CUDA_ARCH__ >= 900 && __CUDA_ARCH__ < 1100)
constexpr int most_warps = 64;
#else
constexpr int most_warps = 48;
#endif

/// Caps the registers, for half occupancy, or a third with the largest cells. A limiter gets at
/// least twice as many.
template <class Cell>
constexpr int resident_blocks() {
  const bool large = stencil_size<Cell::stencil> * sizeof(typename Cell::Real) > 128;
  const int share = Cell::limited ? (large ? 8 : 4) : (large ? 3 : 2);
  const int block_warps = block_threads / 32;
  return (most_warps + share * block_warps - 1) / (share * block_warps);
}

template <class Cell>
struct Arguments {
  Cell cell;
  /// The cell's populations again. The compiler cannot know that, so it works each address out
  /// anew for the store, and does not hold two registers a population all through the collision.
  Populations<typename Cell::Real> again;
  std::size_t first;  // node
};

/// Each population is loaded once and stored once, into the slot that it came from.
template <bool Far, class Cell>
__global__ void __launch_bounds__(block_threads, resident_blocks<Cell>())
    stream_collide(std::size_t nodes, Arguments<Cell> arguments) {
  using Real = typename Cell::Real;
  if (thread_index() >= nodes) return;
  const std::size_t node = arguments.first + thread_index();
  constexpr int size = stencil_size<Cell::stencil>;
  constexpr int moving = stencil_constant<Cell::stencil>.moving;
  [[maybe_unused]] std::uint32_t offsets[moving];
  if constexpr (Far)
    find_far_offsets<Cell::stencil>(arguments.cell.lattice.populations, node, offsets);
  // The largest cells have no registers for their offsets either. Each thread keeps its own in
  // shared memory, which is volatile, or the compiler would hold them all the same.
  constexpr int parked = Far && size > 9 ? moving : 0;
  [[maybe_unused]] __shared__ volatile std::uint32_t kept[parked > 0 ? parked : 1][block_threads];
  unroll<parked>([&](auto i) { kept[i][threadIdx.x] = offsets[i]; });
  const auto slot = [&](const Populations<Real>& of, auto i) -> Real& {
    if constexpr (Far && i < moving) {
      constexpr int family = stencil_constant<Cell::stencil>.directions[decltype(i)::value].family;
      if constexpr (parked > 0) offsets[i] = kept[i][threadIdx.x];
      return of.values[of.own_slot(offsets[i], family)];
    } else {
      return of.values[of.own_slot(node, i)];
    }
  };
  Real f[size];
  unroll<size>([&](auto i) { f[i] = slot(arguments.cell.lattice.populations, i); });
  if (!arguments.cell(
          f, [&](const Real* array) { return array[node]; },
          [&](Real* array, Real value) { array[node] = value; }))
    return;
  unroll<size>([&](auto i) { slot(arguments.again, i) = f[i < moving ? opposite(i) : i]; });
}

template <class View>
void enqueue_stream_collide(const Stream& stream, StencilName stencil, const View& lattice,
                            std::size_t first, std::size_t last) {
  with_cell(stencil, lattice, [&]<class Cell>(const Cell& cell) {
    launch(
        stream,
        lattice.populations.arriving_far ? stream_collide<true, Cell> : stream_collide<false, Cell>,
        last - first, Arguments<Cell>{cell, lattice.populations, first});
  });
}

template void enqueue_stream_collide(const Stream&, StencilName, const LatticeView<float>&,
                                     std::size_t, std::size_t);
template void enqueue_stream_collide(const Stream&, StencilName, const LatticeView<double>&,
                                     std::size_t, std::size_t);

template void enqueue_stream_collide(const Stream&, StencilName, const FlowView&, std::size_t,
                                     std::size_t);

cudaError_t probe_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(
      &attributes,
      stream_collide<false, TransportCell<StencilName::d1q2, float, Coefficients::uniform>>);
}

}  // namespace poreweave::gpu
