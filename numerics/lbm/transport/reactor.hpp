// Holds a lattice's chemistry on its processor, and enqueues its kernels for a Stepper.
#pragma once

#include "numerics/lbm/transport/engine.hpp"
#include "numerics/lbm/transport/field_store.hpp"
#include "numerics/lbm/transport/reactions.hpp"

namespace poreweave {

template <class Backend, class Real>
class Reactor {
 public:
  /// `reactants` are in the order of the mechanism's species.
  Reactor(Backend& backend, const LatticePlan& plan, FieldStore<Backend, Real>& fields,
          const Stencil* stencil, const std::vector<Reactant<Real>>& reactants)
      : backend_(backend),
        plan_(plan),
        fields_(fields),
        stencil_(stencil),
        clock_(fields.add_clock()),
        network_(backend.array_of(std::vector{plan.mechanism.network()})),
        code_(backend.array_of(with_own_tables(plan.mechanism.code()))),
        reactants_(backend.array_of(reactants)),
        places_(backend.array_of(plan.mechanism.network().uses_place ? plan.topology.positions()
                                                                     : std::vector<Point>{})),
        walls_(backend.array_of(plan.walls)),
        wall_weights_(backend.array_of(weights_of(plan))),
        extents_(backend.template array<double>(wall_rows() * plan.walls.size())),
        totals_(backend.template buffer<Totals>(wall_rows())),
        failure_(backend.template buffer<std::uint32_t>(1)),
        kernels_(backend,
                 {plan.mechanism.network(), plan.mechanism.code(), reactants, plan.settings.stencil,
                  plan.reacts_each_substep ? plan.topology.nodes() : 0, plan.walls.size()}) {}

  /// Equilibrates the fields and makes the first sources. It comes before the first step and after
  /// each change, when the queue is empty.
  void begin(const LatticeView<Real>& lattice) {
    std::fill_n(totals_.host(), wall_rows(), Totals{});
    if (plan_.mechanism.network().has_fast()) react(lattice, 0, ReactionStage::equilibrate);
    if (plan_.reacts_each_substep) react(lattice, 0, ReactionStage::begin);
    backend_.to_host(failure_);
  }

  void begin_step() { backend_.zero(extents_.data(), extents_.size()); }

  // These two passes run in this order, after the boundaries of substep `level`, counted from 1.
  [[nodiscard]] WallPass<Real> wall_pass(const LatticeView<Real>& lattice, int level) const {
    return {view(lattice, level),
            walls_.data(),
            walls_.size(),
            plan_.mechanism.network().wall.count,
            plan_.topology.grid().spacing,
            extents_.data()};
  }
  [[nodiscard]] ReactPass<Real> react_pass(const LatticeView<Real>& lattice, int level,
                                           ReactionStage stage = ReactionStage::substep) const {
    return {view(lattice, level), stage, level < plan_.coefficients.substeps ? 1 : 0.5};
  }

  /// Enqueues both passes for the whole lattice.
  void substep(const LatticeView<Real>& lattice, int level) {
    kernels_.run(walls_.size(), wall_pass(lattice, level));
    if (plan_.reacts_each_substep) react(lattice, level, ReactionStage::substep);
  }

  void end_step(const LatticeView<Real>& lattice, int level) {
    if (plan_.mechanism.network().has_fast()) react(lattice, level, ReactionStage::equilibrate);
    for (std::size_t row = 0; row < wall_rows(); ++row)
      backend_.reduce(walls_.size(),
                      WeightedTotals{extents_.data() + row * walls_.size(), wall_weights_.data()},
                      totals_.device() + row);
    backend_.to_host(totals_);
    backend_.to_host(failure_);
  }

  // These three read a step's results, once the queue is empty.
  [[nodiscard]] std::span<const Totals> totals() const { return {totals_.host(), wall_rows()}; }
  [[nodiscard]] std::vector<double> extents() const {
    std::vector<double> values(walls_.size() * plan_.mechanism.network().wall.count);
    backend_.read(extents_.data(), std::span(values));
    return values;
  }
  [[nodiscard]] std::optional<std::size_t> failed_node() const {
    return *failure_.host() != 0 ? std::optional<std::size_t>(*failure_.host() - 1) : std::nullopt;
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  /// The same code, reading copies of its series and fields in the back end's memory.
  std::vector<Instruction> with_own_tables(std::vector<Instruction> code) {
    for (Instruction& each : code) {
      if (each.table == nullptr) continue;
      tables_.push_back(backend_.array_of(std::vector(each.table, each.table + each.slot)));
      each.table = tables_.back().data();
    }
    return code;
  }

  static std::vector<double> weights_of(const LatticePlan& plan) {
    std::vector<double> weights;
    for (const WallLink& link : plan.walls)
      weights.push_back(plan.boundary_faces.weights[link.node]);
    return weights;
  }

  /// The rows of WallPass::extents: one for each wall law, and with fast reactions one for each
  /// species.
  [[nodiscard]] std::size_t wall_rows() const {
    const Network& network = plan_.mechanism.network();
    if (plan_.walls.empty()) return 0;
    return network.wall.count + (network.has_fast() ? network.species : 0);
  }

  [[nodiscard]] ReactingLattice<Real> view(const LatticeView<Real>& lattice, int level) const {
    return {stencil_,
            lattice,
            reactants_.data(),
            plan_.mechanism.network().species,
            {network_.data(), code_.data()},
            places_.size() > 0 ? reinterpret_cast<const double*>(places_.data()) : nullptr,
            fields_.term(clock_, level),
            plan_.coefficients.substep,
            failure_.device()};
  }

  void react(const LatticeView<Real>& lattice, int level, ReactionStage stage) {
    kernels_.run(plan_.topology.nodes(), react_pass(lattice, level, stage));
  }

  Backend& backend_;
  const LatticePlan& plan_;
  const FieldStore<Backend, Real>& fields_;
  const Stencil* stencil_;
  std::size_t clock_;
  Array<Network> network_;
  std::vector<Array<double>> tables_;
  Array<Instruction> code_;
  Array<Reactant<Real>> reactants_;
  Array<Point> places_;
  Array<WallLink> walls_;
  Array<double> wall_weights_;  // by link: its node's weight
  Array<double> extents_;
  typename Backend::template Buffer<Totals> totals_;
  typename Backend::template Buffer<std::uint32_t> failure_;
  typename Backend::template Reactions<Real> kernels_;
};

}  // namespace poreweave
