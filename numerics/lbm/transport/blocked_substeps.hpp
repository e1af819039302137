// All the substeps of a coupling step, for a Stepper whose back end blocks in time.
#pragma once

#include <array>

#include "numerics/lbm/transport/lattice_arrays.hpp"
#include "numerics/lbm/transport/reactor.hpp"

namespace poreweave {

template <class Backend, class Real>
class BlockedSubsteps {
 public:
  using Tiles = typename Backend::TemporalBlocking;

  /// Whether nothing has to be done for the whole lattice between two substeps.
  static bool suits(const LatticePlan& plan, const FieldStore<Backend, Real>& fields) {
    return !ranks::any(fields.vary_in_time()) &&
           plan.limited_together.size() <= Tiles::most_species;
  }

  BlockedSubsteps(Backend& backend, const LatticePlan& plan, LatticeArrays<Backend, Real>& arrays)
      : backend_(backend),
        plan_(plan),
        arrays_(arrays),
        tiles_(plan.topology, plan.boundary_faces, arrays[0].view.populations, node_bytes(),
               interface_nodes(), plan.coefficients.substeps, plan.walls) {}

  [[nodiscard]] const Tiles& tiles() const { return tiles_; }

  /// `follow(species, view after the sweep, substep, phase, stretch)` does what comes before the
  /// reactions. The `reactor` may be null.
  template <class Follow>
  void run(bool interface_only, const Reactor<Backend, Real>* reactor, const Follow& follow) {
    const int substeps = plan_.coefficients.substeps;
    const bool parity = arrays_.parity();
    const std::array views{views_at(parity), views_at(!parity)};  // before even and odd substeps
    tiles_.run_blocked(
        substeps, interface_only,
        [&](int substep, auto ranges, const auto& prefetch) {
          sweep(views[substep % 2], reactor, substep, ranges, prefetch);
        },
        [&](int substep, Phase phase, const auto& stretch) {
          const Views& after = views[(substep + 1) % 2];
          for (std::size_t s = 0; s < after.all.size(); ++s)
            follow(s, after.all[s], substep, phase, stretch);
          if (phase == Phase::arrival && stretch.walls.first < stretch.walls.last)
            backend_.kernels().template transport<Real>().react_on_walls(
                reactor->wall_pass(after.streaming, substep + 1), stretch.walls);
        },
        [&](int substep, bool sending) {
          const std::vector<Populations<Real>>& after = views[(substep + 1) % 2].mobile;
          sending ? arrays_.halo().send(after) : arrays_.halo().receive(after);
        });
    arrays_.set_parity(parity != (substeps % 2 == 1));
  }

 private:
  /// The species' views at one parity of the substep.
  struct Views {
    std::vector<LatticeView<Real>> all;
    LatticeView<Real> streaming;  // of any mobile species
    std::vector<Populations<Real>> mobile;
    // Of the mobile species: those that react or share a limiter, and the others.
    std::vector<LatticeView<Real>> together;
    std::vector<LatticeView<Real>> apart;
  };

  Views views_at(bool parity) {
    arrays_.set_parity(parity);
    Views views;
    for (std::size_t s = 0; s < arrays_.size(); ++s) {
      const LatticeView<Real>& view = views.all.emplace_back(arrays_[s].view);
      if (!arrays_[s].solid.mobile) continue;
      views.streaming = view;
      views.mobile.push_back(view.populations);
      const bool together = plan_.has_reaction_source(s) || view.limiter.factors != nullptr;
      (together ? views.together : views.apart).push_back(view);
    }
    return views;
  }

  /// A step's first collision has its sources from the step before, and its last sources have no
  /// collision.
  template <class Ranges, class Prefetch>
  void sweep(const Views& views, const Reactor<Backend, Real>* reactor, int substep, Ranges ranges,
             const Prefetch& prefetch) const {
    const bool collides = substep < plan_.coefficients.substeps;
    const auto together = std::span(views.together).first(collides ? views.together.size() : 0);
    std::optional<ReactPass<Real>> reactions;
    if (plan_.reacts_each_substep && substep > 0)
      reactions = reactor->react_pass(views.streaming, substep);
    if (reactions || !together.empty())
      backend_.kernels().sweep_together(plan_.topology.stencil(), together,
                                        reactions ? &*reactions : nullptr, ranges, prefetch);
    for (std::size_t k = 0; k < views.apart.size() && collides; ++k)
      backend_.kernels().stream_collide(plan_.settings.stencil, views.apart[k], ranges, prefetch);
  }

  /// The bytes that a substep reads or writes for each node, which size the tiles.
  [[nodiscard]] double node_bytes() const {
    const Stencil& stencil = plan_.topology.stencil();
    const auto nodes = static_cast<double>(std::max<std::size_t>(1, plan_.topology.nodes()));
    double bytes = arrays_.links().bytes_a_node() +
                   (sizeof(WallLink) + 8.0 * plan_.mechanism.network().wall.count) *
                       static_cast<double>(plan_.walls.size()) / nodes;
    std::size_t reals = plan_.coefficients.flow ? 2 * stencil.dimension : 0;
    for (const NodeField<Real>& component : arrays_[0].view.velocity)
      reals += component.values != nullptr ? 1 : 0;
    if (plan_.shares_limiter()) reals += stencil.moving / 2 + 1;
    for (std::size_t s = 0; s < arrays_.size(); ++s) {
      const LatticeView<Real>& view = arrays_[s].view;
      reals += stencil.size + (view.rate.values != nullptr ? 1 : 0) +
               (view.source.values != nullptr ? 1 : 0);
      bytes += (plan_.has_reaction_source(s) ? 8 : 0) + (arrays_[s].sorbed.size() > 0 ? 8 : 0);
    }
    return bytes + static_cast<double>(sizeof(Real) * reals);
  }

  /// The nodes that the coupling reads, or none if their domain of dependence may not be advanced
  /// alone.
  [[nodiscard]] std::vector<std::uint32_t> interface_nodes() const {
    if (!plan_.restores || plan_.is_window || !plan_.mechanism.species().empty()) return {};
    std::vector<std::uint32_t> nodes = plan_.donors;
    for (const InterfaceLink& link : plan_.boundary_faces.interface_links)
      nodes.push_back(link.node);
    return nodes;
  }

  Backend& backend_;
  const LatticePlan& plan_;
  LatticeArrays<Backend, Real>& arrays_;
  Tiles tiles_;
};

}  // namespace poreweave
