// The order of work in a lattice's flow, for all processors.
#pragma once

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"
#include "numerics/lbm/backend.hpp"
#include "numerics/lbm/flow/engine.hpp"
#include "numerics/lbm/halo_exchange.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave {

template <LatticeBackend Backend>
class FlowStepper final : public FlowEngine {
 public:
  template <class... Arguments>
  explicit FlowStepper(const FlowPlan& plan, const Arguments&... backend_arguments)
      : plan_(plan),
        backend_(backend_arguments...),
        view_(plan.constants),
        stencil_(backend_.array_of(std::vector{plan.topology.stencil()})),
        links_(backend_, plan.topology),
        halo_(backend_, plan.topology, stencil_.data(), 1),
        boundary_nodes_(backend_.boundary_list(plan.boundary_faces->nodes)),
        faces_(backend_.array_of(plan.boundary_faces->faces)),
        data_(backend_.array_of(plan.faces)),
        densities_(backend_.template buffer<double>(interface_faces())),
        inflows_(backend_.template buffer<double>(interface_faces())),
        change_(backend_.template buffer<Totals>(1)),
        by_node_(backend_.template array<double>(nodes())),
        populations_(
            backend_.template unset_array<double>(links_.stride() * plan.topology.stencil().size)) {
    PW_ASSERT(plan.round > 0 && plan.round % 2 == 0);  // a recording holds one parity
    PW_ASSERT(plan.faces.size() == plan.boundary_faces->faces.size());
    backend_.fill(populations_, [&](std::span<double> values) { fill(values); });
    backend_.require_memory();
    view_.populations = links_.over(populations_.data());
    if constexpr (Backend::blocks_in_time)
      blocking_.emplace(plan.topology, *plan.boundary_faces, view_.populations,
                        8.0 * plan.topology.stencil().size + links_.bytes_a_node());
    if (!plan.topology.halo().peers.empty()) return;  // a recording cannot hold MPI's calls
    for (const bool inertia : {false, true})
      backend_.record(inertia ? 1 : 0, [&] { enqueue_round(inertia); });
    view_.inertia = plan.constants.inertia;  // `moment` may come before any round
  }

  FlowStepper(const FlowStepper&) = delete;
  FlowStepper& operator=(const FlowStepper&) = delete;
  ~FlowStepper() override { backend_.drain(); }

  std::span<double> interface_densities() override {
    return {densities_.host(), interface_faces()};
  }
  std::span<const double> interface_inflows() override {
    return {inflows_.host(), interface_faces()};
  }

  Totals run_round(bool inertia) override {
    view_.inertia = inertia ? 1 : 0;
    backend_.replay(inertia ? 1 : 0, [&] { enqueue_round(inertia); });
    backend_.wait();
    return *change_.host();
  }

  std::vector<double> moment(int component) override {
    PW_ASSERT(component >= 0 && component <= 3);
    backend_.zero(by_node_.data(), nodes());
    for (int half = 0; half < 2; ++half) {
      substeps(1);
      backend_.for_each(nodes(), MomentPass{stencil_.data(), view_, component, by_node_.data()});
    }
    std::vector<double> values(nodes());
    backend_.read(by_node_.data(), std::span(values));
    return values;
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;
  template <class T>
  using Buffer = typename Backend::template Buffer<T>;

  [[nodiscard]] std::size_t nodes() const { return plan_.topology.nodes(); }
  [[nodiscard]] std::size_t interface_faces() const {
    return plan_.boundary_faces->interface_faces();
  }

  void fill(std::span<double> values) const {
    const Stencil& stencil = plan_.topology.stencil();
    parallel_for(nodes(), 4096, [&](std::size_t node) {
      const std::array<double, 4> moments = plan_.start(node);
      const double momentum[3] = {moments[0] - view_.force[0] / 2, moments[1] - view_.force[1] / 2,
                                  moments[2] - view_.force[2] / 2};
      double rest = moments[3];
      for (int i = 0; i < stencil.moving; ++i) {
        const Direction& direction = stencil.directions[i];
        rest -= values[i * links_.stride() + node] =
            direction.weight * moments[3] + direction.odd * along_link(direction, momentum);
      }
      values[stencil.moving * links_.stride() + node] = rest;
    });
  }

  [[nodiscard]] FlowBoundaryPass boundary_pass(const FlowView& after) const {
    return {stencil_.data(),        after,
            boundary_nodes_.data(), faces_.data(),
            data_.data(),           static_cast<std::uint32_t>(interface_faces()),
            densities_.device(),    inflows_.device(),
            plan_.mirrors,          !plan_.topology.grid().voxels};
  }

  void substeps(int count) {
    const StencilName stencil = flow_stencil(plan_.topology.grid().dimension);
    bool& parity = view_.populations.arriving_far;
    if constexpr (Backend::blocks_in_time) {
      std::array views{view_, view_};  // before even and odd substeps
      views[1].populations.arriving_far = !parity;
      blocking_->run_blocked(
          count, false,
          [&](int substep, auto ranges, const auto& prefetch) {
            if (substep < count)
              backend_.kernels().stream_collide(stencil, views[substep % 2], ranges, prefetch);
          },
          [&](int substep, Phase phase, const auto& stretch) {
            if (phase != Phase::arrival || !stretch.has_boundaries()) return;
            const FlowBoundaryPass pass = boundary_pass(views[(substep + 1) % 2]);
            for (std::size_t k = stretch.boundary_nodes.first; k < stretch.boundary_nodes.last; ++k)
              pass(k);
          },
          [&](int substep, bool sending) {
            const std::span after(&std::as_const(views)[(substep + 1) % 2].populations, 1);
            sending ? halo_.send(after) : halo_.receive(after);
          });
      parity = parity != (count % 2 == 1);
    } else {
      for (int substep = 0; substep < count; ++substep) {
        halo_.stream_collide(stencil, std::span<const FlowView>(&view_, 1));
        parity = !parity;
        backend_.for_each(boundary_nodes_.size(), boundary_pass(view_));
      }
    }
  }

  void enqueue_round(bool inertia) {
    view_.inertia = inertia ? 1 : 0;
    backend_.to_device(densities_);
    substeps(plan_.round);
    backend_.reduce(nodes(), SpeedChange{stencil_.data(), view_, by_node_.data()},
                    change_.device());
    backend_.to_host(change_);
    backend_.to_host(inflows_);
  }

  const FlowPlan& plan_;
  Backend backend_;
  FlowView view_;
  Array<Stencil> stencil_;
  Links<Backend, double> links_;
  HaloExchange<Backend, double> halo_;
  Array<BoundaryNode> boundary_nodes_;
  Array<OpenFace> faces_;
  Array<FlowFace> data_;
  Buffer<double> densities_;
  Buffer<double> inflows_;
  Buffer<Totals> change_;
  Array<double> by_node_;  // speeds, or a moment
  Array<double> populations_;
  std::optional<typename Backend::TemporalBlocking> blocking_;
};

}  // namespace poreweave
