// Reactions of any network, by all the methods, with a thread's arrays in local memory.
#include "core/reactions/resized_network.hpp"
#include "gpu/launch.cuh"
#include "gpu/reaction_kernels.hpp"

namespace poreweave::gpu {

template <class Size>
struct GeneralArguments {
  AnyPass passes;
  const NetworkOf<Size>* network;
  const std::uint32_t* open;  // see GeneralKernel::launch
  std::size_t points;
};

template <class Size>
__global__ void react_in_general(std::size_t threads,
                                 const __grid_constant__ GeneralArguments<Size> arguments) {
  const std::uint32_t* open = arguments.open;
  const std::size_t count = open != nullptr ? open[0] : arguments.points;
  for (std::size_t k = thread_index(); thread_index() < threads && k < count; k += threads) {
    const std::size_t point = open != nullptr ? open[1 + k] : k;
    const auto take = [&](const auto& pass) {
      if (pass.at.stencil != nullptr)
        pass.react(ChemistryOf<Size>{arguments.network, pass.at.chemistry.code}, point);
    };
    take(static_cast<const ReactPass<float>&>(arguments.passes));
    take(static_cast<const ReactPass<double>&>(arguments.passes));
    take(static_cast<const WallPass<float>&>(arguments.passes));
    take(static_cast<const WallPass<double>&>(arguments.passes));
  }
}

namespace {

using FewSpecies = UpTo<8, 4>;

/// Enough threads to fill a device. More would be wasted, since most launches find no point open.
constexpr std::size_t most_general_threads = 1U << 16U;

template <class Size>
void launch_general(const Stream& stream, std::size_t points, const AnyPass& pass,
                    const std::byte* network, const std::uint32_t* open) {
  launch(stream, react_in_general<Size>, std::min(points, most_general_threads),
         {pass, reinterpret_cast<const NetworkOf<Size>*>(network), open, points});
}

template <class Size>
GeneralKernel general_kernel_of(const Network& network) {
  const NetworkOf<Size> own = resized<Size>(network, LawKind::kinetic);
  const auto bytes = std::as_bytes(std::span(&own, 1));
  cudaFuncAttributes attributes{};
  check(cudaFuncGetAttributes(&attributes, react_in_general<Size>), "load a kernel");
  return {{bytes.begin(), bytes.end()}, attributes.localSizeBytes, launch_general<Size>};
}

}  // namespace

GeneralKernel general_kernel(const Network& network, int device) {
  select(device);
  return fits<FewSpecies>(network, LawKind::kinetic) ? general_kernel_of<FewSpecies>(network)
                                                     : general_kernel_of<AnySize>(network);
}

}  // namespace poreweave::gpu
