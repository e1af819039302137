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
        extents_(backend.template buffer<double>(wall_extents())),
        failure_(backend.template buffer<std::uint32_t>(1)) {}

  void begin(const LatticeView<Real>& lattice) {
    if (plan_.mechanism.network().has_fast()) react(lattice, 0, ReactionStage::equilibrate);
    if (plan_.reacts_each_substep) react(lattice, 0, ReactionStage::begin);
    backend_.to_host(failure_);
  }

  void begin_step() { backend_.zero(extents_.device(), wall_extents()); }

  // After the boundaries of substep number `level`, from 1, and in this order.
  [[nodiscard]] WallPass<Real> wall_pass(const LatticeView<Real>& lattice, int level) const {
    return {view(lattice, level), walls_.data(), walls_.size(), plan_.topology.grid().spacing,
            extents_.device()};
  }
  [[nodiscard]] ReactPass<Real> react_pass(const LatticeView<Real>& lattice, int level,
                                           ReactionStage stage = ReactionStage::substep) const {
    return {view(lattice, level), stage, level < plan_.coefficients.substeps ? 1 : 0.5};
  }

  /// Both, for the whole lattice.
  void substep(const LatticeView<Real>& lattice, int level) {
    backend_.for_each(walls_.size(), wall_pass(lattice, level));
    if (plan_.reacts_each_substep) react(lattice, level, ReactionStage::substep);
  }

  void end_step(const LatticeView<Real>& lattice, int level) {
    if (plan_.mechanism.network().has_fast()) react(lattice, level, ReactionStage::equilibrate);
    backend_.to_host(extents_);
    backend_.to_host(failure_);
  }

  // Once the queue is empty.
  [[nodiscard]] std::span<const double> extents() const {
    return {extents_.host(), wall_extents()};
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

  [[nodiscard]] std::size_t wall_extents() const {
    const Network& network = plan_.mechanism.network();
    return plan_.walls.size() * (network.wall.count + (network.has_fast() ? network.species : 0));
  }

  [[nodiscard]] ReactingLattice<Real> view(const LatticeView<Real>& lattice, int level) const {
    return {stencil_,
            lattice,
            reactants_.data(),
            {network_.data(), code_.data()},
            places_.size() > 0 ? reinterpret_cast<const double*>(places_.data()) : nullptr,
            fields_.term(clock_, level),
            plan_.coefficients.substep,
            failure_.device()};
  }

  void react(const LatticeView<Real>& lattice, int level, ReactionStage stage) {
    backend_.for_each(plan_.topology.nodes(), react_pass(lattice, level, stage));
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
  typename Backend::template Buffer<double> extents_;
  typename Backend::template Buffer<std::uint32_t> failure_;
};

}  // namespace poreweave
