// A lattice's reactions on a GPU.
//
// For a few species, a kernel of a fixed size takes the explicit methods in registers, and lists
// the points that they leave open. A general kernel finishes those. Its arrays are in local memory,
// so it too has a size for small networks.
#pragma once

#include <functional>

#include "gpu/memory.hpp"
#include "numerics/lbm/transport/plan.hpp"

namespace poreweave::gpu {

class VectorsBackend;

template <class Real>
class Reactions {
 public:
  /// Keeps the general kernels' stack in the back end's memory.
  Reactions(VectorsBackend& backend, const LatticePlan& plan,
            const std::vector<Reactant<Real>>& reactants);

  void run(std::size_t nodes, const ReactPass<Real>& pass) const {
    run(in_fluid_, pass.stage == ReactionStage::substep, nodes, pass);
  }
  void run(std::size_t links, const WallPass<Real>& pass) const {
    run(on_walls_, true, links, pass);
  }

  /// `open` is a count and then that many points, or null for all.
  template <class Pass>
  using Launch =
      std::function<void(const Stream&, std::size_t points, const Pass&, std::uint32_t* open)>;

 private:
  template <class Pass>
  struct Kernels {
    Launch<Pass> fixed;  // if any fits
    Launch<Pass> general;
  };

  template <class Size>
  void take_general(VectorsBackend& backend, const Mechanism& mechanism);

  template <class Pass>
  void run(const Kernels<Pass>& kernels, bool is_frequent, std::size_t points,
           const Pass& pass) const {
    if (points == 0) return;
    std::uint32_t* open = kernels.fixed && is_frequent ? open_.data() : nullptr;
    if (open != nullptr) {
      stream_.zero(open, sizeof *open);
      kernels.fixed(stream_, points, pass, open);
    }
    kernels.general(stream_, points, pass, open);
  }

  const Stream& stream_;
  Kernels<ReactPass<Real>> in_fluid_;
  Kernels<WallPass<Real>> on_walls_;
  Array<std::byte> network_;  // in the general kernels' size
  Array<std::uint32_t> open_;
};

}  // namespace poreweave::gpu
