// A lattice's reactions on a GPU.
//
// For a few species, a kernel of a fixed size takes the explicit methods in registers, and lists
// the points that they leave open. A general kernel finishes those. Its arrays are in local memory,
// so it too has a size for small networks.
#pragma once

#include "gpu/reaction_kernels.hpp"
#include "gpu/vectors_backend.hpp"

namespace poreweave::gpu {

template <class Real>
class Reactions {
 public:
  /// Keeps the general kernels' stack in the back end's memory.
  Reactions(VectorsBackend& backend, const ReactionWork<Real>& work)
      : stream_(backend.stream()),
        general_(general_kernel(work.network, stream_.device())),
        network_(backend.array_of(general_.network)),
        in_fluid_(work.nodes > 0 ? fixed_kernel_in_fluid(work) : nullptr),
        on_walls_(work.wall_links > 0 ? fixed_kernel_on_walls(work) : nullptr),
        open_(backend.unset_array<std::uint32_t>(
            1 + std::max(in_fluid_ ? work.nodes : 0, on_walls_ ? work.wall_links : 0))) {
    backend.allocator().reserve_stack(general_.stack_bytes);
  }

  void run(std::size_t nodes, const ReactPass<Real>& pass) const {
    run(pass.stage == ReactionStage::substep ? &in_fluid_ : nullptr, nodes, pass);
  }
  void run(std::size_t links, const WallPass<Real>& pass) const { run(&on_walls_, links, pass); }

 private:
  template <class Pass>
  void run(const FixedKernel<Pass>* fixed, std::size_t points, const Pass& pass) const {
    if (points == 0) return;
    std::uint32_t* open = fixed != nullptr && *fixed ? open_.data() : nullptr;
    if (open != nullptr) {
      stream_.zero(open, sizeof *open);
      (*fixed)(stream_, points, pass, open);
    }
    AnyPass any{};
    static_cast<Pass&>(any) = pass;
    general_.launch(stream_, points, any, network_.data(), open);
  }

  const Stream& stream_;
  GeneralKernel general_;
  Array<std::byte> network_;  // see GeneralKernel
  FixedKernel<ReactPass<Real>> in_fluid_;
  FixedKernel<WallPass<Real>> on_walls_;
  Array<std::uint32_t> open_;
};

}  // namespace poreweave::gpu
