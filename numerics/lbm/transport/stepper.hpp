// The order of work in a lattice's coupling step, written once for all processors.
//
// A Backend has memory (`Array`, and `Buffer`, which the host shares), and a queue of work on it:
// `sweep`, `for_each`, `evaluate`, `reduce`, `copy`, `zero`, `to_device`, `to_host`. `replay` may
// record such work once and repeat it, and `wait` returns when the queue is empty. If it `queues`,
// work is done later, and `wait_for_mark` returns when it has reached the last `mark`. If it
// `blocks_in_time`, its TemporalBlocking takes many substeps at once, in an order of its own.
#pragma once

#include <numeric>
#include <utility>

#include "core/flow/solved_flow.hpp"
#include "numerics/lbm/halo_exchange.hpp"
#include "numerics/lbm/transport/boundary_conditions.hpp"
#include "numerics/lbm/transport/initial_state.hpp"
#include "numerics/lbm/transport/reactor.hpp"

namespace poreweave {

template <class Backend, class Real>
class Stepper final : public LatticeEngine {
 public:
  template <class... Arguments>
  explicit Stepper(const LatticePlan& plan, const Arguments&... backend_arguments)
      : plan_(plan),
        backend_(backend_arguments...),
        fields_(backend_, plan.coefficients.substeps),
        stencil_(backend_.array_of(std::vector{plan.topology.stencil()})),
        links_(backend_, plan.topology),
        weights_(backend_.array_of(plan.boundary_faces.weights)),
        conditions_(backend_, plan, fields_, stencil_.data()),
        halo_(backend_, plan.topology, stencil_.data(), plan.coefficients.species.size()) {
    const LatticeView<Real> shared = shared_view();
    for (std::size_t s = 0; s < plan.coefficients.species.size(); ++s) add_species(s, shared);
    if (!plan.mechanism.species().empty()) add_reactor();
    if constexpr (Backend::blocks_in_time) add_blocking();
    for (State& state : species_)
      state.saved = backend_.template array<Real>(plan.rewinds ? saved_size(state) : 0);
    fields_.allocate();
    backend_.require_memory();
    fields_.tabulate(plan.start_time, plan.start_time);
    fields_.send_table();
    fields_.refresh(0);
    if (reactor_) reactor_->begin(species_[0].view);
    for (State& state : species_) report(state);
    backend_.wait();
    // An even number of substeps always starts from the same parity.
    const bool records = substeps() <= most_recorded_substeps && plan.topology.halo().peers.empty();
    for (int parity = 0; parity <= substeps() % 2 && records; ++parity)
      backend_.record(parity, [&] { enqueue_step(parity == 1, false); });
    set_parity(false);
  }

  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  ~Stepper() override { backend_.drain(); }

  EngineInput input(std::size_t species) override {
    return conditions_.input(species_[species].conditions);
  }

  [[nodiscard]] bool has_domain_of_dependence() const override {
    if constexpr (Backend::blocks_in_time)
      return blocking_ && blocking_->has_domain_of_dependence();
    return false;
  }

  void advance(double from, double to, bool interface_only) override {
    fields_.tabulate(from, to);
    const bool before = arriving_far_;
    backend_.replay(before ? 1 : 0, [&] { enqueue_step(before, interface_only); });
    set_parity(before != (substeps() % 2 == 1));
    advanced_ = true;
  }

  EngineOutput output(std::size_t species) override {
    backend_.wait();
    const State& state = species_[species];
    const Totals* sums = state.sums.host();
    EngineOutput result = conditions_.output(state.conditions);
    for (int side = 0; side < 6; ++side) result.gained[side] = sums[side].mass;
    result.produced = sums[source_sum].mass + (advanced_ ? state.steady_production : 0);
    result.totals = sums[field_sum];
    return result;
  }

  std::span<const double> wall_extents() override {
    return reactor_ ? reactor_->extents() : std::span<const double>{};
  }
  std::optional<std::size_t> failed_node() override {
    return reactor_ ? reactor_->failed_node() : std::nullopt;
  }

  // Slots are the same on all processors, whatever their link tables, and with any slabs.
  void serialize(Archive& archive) override {
    archive.expect(substeps(), "a lattice's substeps");
    archive(arriving_far_);
    set_parity(arriving_far_);
    for (State& state : species_) {
      const auto pass_ghosts = [&](bool back) {
        if (!arriving_far_) return;
        halo_.send({&state.view.populations, 1}, back);
        halo_.receive({&state.view.populations, 1}, back);
      };
      if (!archive.restores()) pass_ghosts(true);
      for (std::size_t first = 0; first < state.populations.size(); first += links_.stride())
        serialize_row(archive, state.populations.data() + first);
      if (state.equilibrates) serialize_row(archive, state.equilibrated.data());
      if (!archive.restores()) continue;
      pass_ghosts(false);
      report(state);
    }
  }

  void save() override {
    for (State& state : species_) move_saved(state, true);
    saved_parity_ = arriving_far_;
  }

  void rewind() override {
    for (State& state : species_) move_saved(state, false);
    set_parity(saved_parity_);
  }

  Snapshot snapshot(std::size_t species, int direction) override {
    return backend_.collect(species_[species].frame, nodes(), [&](double* values) {
      return GatherPass<Real>{stencil_.data(), species_[species].view, nullptr, values, direction};
    });
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  // A longer recording would take seconds to make and much memory to hold. Nor can one hold MPI's
  // calls.
  static constexpr int most_recorded_substeps = 50'000;
  // Sums 0 to 5 are the sides'.
  static constexpr int source_sum = 6;
  static constexpr int field_sum = 7;

  struct State {
    LatticeView<Real> view;
    NodeField<Real> given_source;
    bool counts_source = false;
    bool equilibrates = false;
    Array<Real> populations;  // and after them the source, if reactions add to it
    Array<Real> saved;
    Array<double> sourced;  // by node, unless all its sources are steady
    Array<double> equilibrated;
    double steady_production = 0;
    typename BoundaryConditions<Backend, Real>::State conditions;
    typename Backend::template Buffer<Totals> sums;
    typename Backend::Frame frame;
  };

  [[nodiscard]] std::size_t nodes() const { return plan_.topology.nodes(); }
  [[nodiscard]] int substeps() const { return plan_.coefficients.substeps; }

  void set_parity(bool arriving_far) {
    arriving_far_ = arriving_far;
    for (State& state : species_) state.view.populations.arriving_far = arriving_far;
  }

  template <class T>
  void serialize_row(Archive& archive, T* values) {
    std::vector<T> row(nodes());
    if (!archive.restores()) backend_.read(values, std::span(row));
    archive.split(std::span(row));
    if (archive.restores()) backend_.write(std::span<const T>(row), values);
  }

  [[nodiscard]] std::size_t saved_size(const State& state) const {
    if constexpr (Backend::blocks_in_time) {
      if (has_domain_of_dependence())
        return blocking_->dependence_nodes() * (state.populations.size() / links_.stride());
    }
    return state.populations.size();
  }

  void move_saved(State& state, bool saving) {
    if constexpr (Backend::blocks_in_time) {
      if (has_domain_of_dependence())
        return blocking_->copy_dependence(
            std::span(state.populations.data(), state.populations.size()), links_.stride(),
            state.saved.data(), saving);
    }
    saving ? backend_.copy(state.populations, state.saved)
           : backend_.copy(state.saved, state.populations);
  }

  LatticeView<Real> shared_view() {
    const LatticeCoefficients& given = plan_.coefficients;
    LatticeView<Real> view;
    view.populations = links_.over(nullptr);
    view.two_rates = plan_.settings.collision == Collision::trt;
    for (int axis = 0; axis < 3; ++axis)
      view.velocity[axis] = fields_.add_node_field(given.velocity[axis], plan_.topology);
    if (!given.flow) return view;
    const std::size_t directions = 2UL * plan_.topology.grid().dimension;
    flows_ = backend_.template array_from<Real>(
        directions * links_.stride(), [&](std::span<Real> values) {
          for (std::size_t i = 0; i < directions; ++i) {
            std::ranges::transform(std::span(given.flow->links).subspan(i * nodes(), nodes()),
                                   &values[i * links_.stride()], [&](double speed) {
                                     return static_cast<Real>(given.flow_scale * speed);
                                   });
          }
        });
    view.flows = flows_.data();
    return view;
  }

  void add_species(std::size_t species, const LatticeView<Real>& shared) {
    const SpeciesCoefficients& own = plan_.coefficients.species[species];
    const std::size_t size = links_.stride() * (plan_.topology.stencil().size +
                                                (plan_.has_reaction_source(species) ? 1 : 0));
    State& state = species_.emplace_back();
    state.populations = backend_.template array_from<Real>(
        size, [&](std::span<Real> values) { fill_initial_state(plan_, species, values); });
    state.conditions = conditions_.make_state(species);
    state.sums = backend_.template buffer<Totals>(field_sum + 1);
    state.frame = backend_.frame(nodes());
    state.view = shared;
    state.view.populations.values = state.populations.data();
    state.view.rate = fields_.add_node_field(own.rate, plan_.topology);
    state.view.source = state.given_source = fields_.add_node_field(own.source, plan_.topology);
    if (plan_.has_reaction_source(species)) state.view.source = {reaction_source(state)};
    state.counts_source = own.source.varies_in_time() || plan_.has_reaction_source(species);
    if (state.counts_source || (plan_.reacts(species) && plan_.mechanism.in_fluid()))
      state.sourced = backend_.template array<double>(nodes());
    if (!state.counts_source && !own.source.is_zero()) {
      const std::vector<double> source = own.source.at(plan_.topology.positions(), 0);
      state.steady_production =
          substeps() * std::inner_product(source.begin(), source.end(),
                                          plan_.boundary_faces.weights.begin(), 0.0);
    }
  }

  [[nodiscard]] Real* reaction_source(const State& state) const {
    Real* values = state.populations.data();  // null if the device is full
    return values != nullptr ? values + state.populations.size() - links_.stride() : nullptr;
  }

  void add_reactor() {
    std::vector<Reactant<Real>> reactants;
    for (const std::size_t s : plan_.mechanism.species()) {
      State& state = species_[s];
      state.equilibrates = plan_.mechanism.network().has_fast();
      if (state.equilibrates) state.equilibrated = backend_.template array<double>(nodes());
      state.view.equilibrated = state.equilibrated.data();
      reactants.push_back({state.populations.data(),
                           plan_.reacts_each_substep ? reaction_source(state) : nullptr,
                           state.given_source, state.sourced.data(), state.equilibrated.data()});
    }
    reactor_.emplace(backend_, plan_, fields_, stencil_.data(), reactants);
  }

  /// Only where nothing has to be done for the whole lattice between two substeps.
  void add_blocking() {
    if (ranks::any(fields_.vary_in_time()) || plan_.reacts_each_substep ||
        plan_.mechanism.on_walls())
      return;
    std::vector<std::uint32_t> interface_nodes;  // by other subdomains
    if (plan_.rewinds && !reactor_) {
      interface_nodes = plan_.donors;
      for (const InterfaceLink& link : plan_.boundary_faces.interface_links)
        interface_nodes.push_back(link.node);
    }
    const Stencil& stencil = plan_.topology.stencil();
    const int fields = plan_.coefficients.flow     ? 2 * stencil.dimension
                       : species_[0].view.varies() ? stencil.dimension
                                                   : 0;
    blocking_.emplace(backend_.kernels(), plan_.topology, plan_.boundary_faces,
                      species_[0].view.populations,
                      sizeof(Real) * (stencil.size + fields) + links_.bytes_a_node(),
                      interface_nodes, substeps());
  }

  void enqueue_step(bool arriving_far, bool interface_only) {
    set_parity(arriving_far);
    fields_.send_table();
    fields_.refresh(0);
    for (State& state : species_) {
      conditions_.begin_step(state.conditions);
      backend_.zero(state.sourced.data(), state.sourced.size());
      count_source(state, 0.5);
    }
    if (reactor_) reactor_->begin_step();
    if constexpr (Backend::blocks_in_time) {
      if (blocking_) run_blocked(interface_only);
    }
    for (int substep = 0; substep < substeps() && !blocking_; ++substep) take_substep(substep);
    if (reactor_) reactor_->end_step(species_[0].view, substeps());
    for (State& state : species_) report(state, interface_only);
  }

  void take_substep(int substep) {
    views_.clear();
    for (const State& state : species_) views_.push_back(state.view);
    halo_.sweep(plan_.settings.stencil, std::span(std::as_const(views_)));
    set_parity(!arriving_far_);
    fields_.refresh(substep + 1);
    for (State& state : species_)
      conditions_.complete(state.conditions, state.view, substep, Phase::both);
    if (reactor_) reactor_->substep(species_[0].view, substep + 1);
    for (State& state : species_) count_source(state, substep + 1 < substeps() ? 1 : 0.5);
  }

  void run_blocked(bool interface_only) {
    for (const State& state : species_) {
      blocking_->run_blocked(
          plan_.settings.stencil, state.view, substeps(), interface_only, halo_,
          [&](const LatticeView<Real>& after, int substep, Phase phase, auto nodes, auto links) {
            conditions_.complete(state.conditions, after, substep, phase, nodes, links);
          });
    }
    set_parity(arriving_far_ != (substeps() % 2 == 1));
  }

  void count_source(State& state, double factor) {
    backend_.for_each(state.counts_source ? nodes() : 0,
                      AccumulatePass<Real>{state.view.source.values, factor, state.sourced.data()});
  }

  void report(State& state, bool interface_only = false) {
    Totals* sums = state.sums.device();
    conditions_.report(state.conditions, state.view, sums);
    if (interface_only) return;
    if (state.sourced.size() > 0)
      backend_.reduce(nodes(), WeightedTotals{state.sourced.data(), weights_.data()},
                      sums + source_sum);
    backend_.reduce(
        (nodes() + Backend::lanes - 1) / Backend::lanes,
        NodeTotals<Real, Backend::lanes>{stencil_.data(), state.view, weights_.data(), nodes()},
        sums + field_sum);
    backend_.to_host(state.sums);
  }

  const LatticePlan& plan_;
  Backend backend_;
  FieldStore<Backend, Real> fields_;
  Array<Stencil> stencil_;
  Links<Backend, Real> links_;
  Array<double> weights_;
  Array<Real> flows_;
  BoundaryConditions<Backend, Real> conditions_;
  HaloExchange<Backend, Real> halo_;
  std::vector<State> species_;
  std::vector<LatticeView<Real>> views_;  // of a substep
  std::optional<Reactor<Backend, Real>> reactor_;
  std::optional<typename Backend::TemporalBlocking> blocking_;
  bool arriving_far_ = false;
  bool saved_parity_ = false;
  bool advanced_ = false;
};

/// The stepper of the plan's precision.
template <class Backend, class... Arguments>
std::unique_ptr<LatticeEngine> make_stepper(const LatticePlan& plan,
                                            const Arguments&... arguments) {
  if (plan.settings.precision == Precision::single_precision)
    return std::make_unique<Stepper<Backend, float>>(plan, arguments...);
  return std::make_unique<Stepper<Backend, double>>(plan, arguments...);
}

}  // namespace poreweave
