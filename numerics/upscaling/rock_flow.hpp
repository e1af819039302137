// An image's flow at one Péclet number, as the upscaling of transport sees it. All is in units of
// the cell and the diffusivity.
#pragma once

#include "core/grid/footprint.hpp"
#include "core/ranks/collectives.hpp"
#include "numerics/voxel/advection_diffusion.hpp"

namespace poreweave {

/// The *rock* is the part of the image outside its windows, which a mesh stands for.
class RockFlow {
 public:
  /// `speed` is the mean over the rock's pores, along the flow. `windows` may be null.
  RockFlow(const Topology& pores, const PoreFlux& of, double speed, const Footprint* windows,
           const LaplaceEngineFactory& make_engine)
      : topology(pores), flux(of), windows_(windows), make_engine_(make_engine) {
    const auto [count, sum] = sum_over_rock([&](int node, const Index3& site) {
      return std::array{1.0, flux.downstream() * flux.at(topology, node, site)[flux.axis]};
    });
    scale_ = sum > 0 ? speed * count / sum : 0;
    speed_ = sum > 0 ? speed : 0;
  }

  [[nodiscard]] double speed() const { return speed_; }
  [[nodiscard]] const Footprint* windows() const { return windows_; }
  [[nodiscard]] bool is_rock(const Index3& site) const {
    return windows_ == nullptr || !windows_->contains(site);
  }
  [[nodiscard]] Point velocity(int node, const Index3& site) const {
    return scale_ * flux.at(topology, node, site);
  }
  /// The velocity along the flow, or 0 where it runs back.
  [[nodiscard]] double advance(int node, const Index3& site) const {
    return std::max(0.0, flux.downstream() * velocity(node, site)[flux.axis]);
  }
  [[nodiscard]] double inflow(int node, const Index3& site) const {
    return std::max(0.0, scale_ * flux.inflow(topology, node, site));
  }
  [[nodiscard]] AdvectionDiffusion transport(bool central) const {
    return {topology, flux, scale_, central, make_engine_};
  }

  /// The sums over all ranks of `term(node, site)`, which gives a std::array of doubles.
  template <class Term>
  [[nodiscard]] auto sum_over_rock(const Term& term) const -> decltype(term(0, Index3{})) {
    decltype(term(0, Index3{})) sums{};
    topology.for_each_node([&](int node, const Index3& site) {
      if (is_rock(site)) std::ranges::transform(sums, term(node, site), sums.begin(), std::plus{});
    });
    ranks::sum_in_place(sums);
    return sums;
  }

  const Topology& topology;
  const PoreFlux& flux;

 private:
  const Footprint* windows_;
  const LaplaceEngineFactory& make_engine_;
  double scale_ = 0;  // of the flux
  double speed_ = 0;
};

}  // namespace poreweave
