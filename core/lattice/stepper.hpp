// The order of work in a lattice's coupling step, written once for all processors.
//
// A Backend has memory (`Array`, and `Exchange`, which the host shares), and a queue of work on it:
// `sweep`, `for_each`, `evaluate`, `reduce`, `copy`, `zero`, `to_device`, `to_host`. `replay` may
// record such work once and repeat it, and `wait` returns when the queue is empty.
#pragma once

#include <numeric>

#include "core/flow/solved_flow.hpp"
#include "core/lattice/engine.hpp"
#include "core/lattice/field_store.hpp"
#include "core/lattice/initial_state.hpp"
#include "core/lattice/reactor.hpp"

namespace poreweave {

template <class Backend, class Real>
class Stepper final : public LatticeEngine {
 public:
  template <class... Arguments>
  explicit Stepper(const LatticePlan& plan, const Arguments&... backend_arguments)
      : plan_(plan),
        outline_(plan.outline),
        backend_(backend_arguments...),
        fields_(backend_, plan.coefficients.substeps),
        stencil_(backend_.array_of(std::vector{plan.topology.stencil()})),
        links_(backend_, plan.topology),
        weights_(backend_.array_of(outline_.weights)),
        boundary_nodes_(backend_.boundary_list(outline_.nodes)),
        faces_(backend_.array_of(outline_.faces)),
        outer_areas_(backend_.array_of(outline_.outer_areas)),
        outflow_(backend_.template array<Real>(outline_.outer_areas.size())),
        seam_(backend_.array_of(outline_.seam)),
        watched_(backend_.array_of(plan.watched)) {
    const LatticeView<Real> shared = shared_view();
    add_side_fields(plan.coefficients.outflow_speed, outflow_.data(), false);
    for (std::size_t s = 0; s < plan.coefficients.species.size(); ++s) add_species(s, shared);
    if (plan.coefficients.flow) add_solved_flow();
    if (!plan.mechanism.species().empty()) add_reactor();
    fields_.allocate();
    backend_.require_memory();
    fields_.tabulate(plan.start_time, plan.start_time);
    fields_.send_table();
    fields_.refresh(0);
    if (reactor_) reactor_->begin(species_[0].view);
    for (State& state : species_) report(state);
    backend_.wait();
    // An even number of substeps always starts from the same parity.
    for (int parity = 0; parity <= substeps() % 2 && substeps() <= most_recorded_substeps; ++parity)
      backend_.record(parity, [&] { enqueue_step(parity == 1); });
    set_parity(false);
  }

  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  ~Stepper() override { backend_.drain(); }

  EngineInput input(std::size_t species) override {
    double* host = species_[species].input.host();
    const std::size_t faces = outline_.interface_faces();
    return {{host, faces}, {host + faces, faces}, {host + 2 * faces, seam_.size()}};
  }

  void advance(double from, double to) override {
    fields_.tabulate(from, to);
    const bool before = arriving_far_;
    backend_.replay(before ? 1 : 0, [&] { enqueue_step(before); });
    set_parity(before != (substeps() % 2 == 1));
    advanced_ = true;
  }

  EngineOutput output(std::size_t species) override {
    backend_.wait();
    const State& state = species_[species];
    const double* host = state.output.host();
    const Totals* sums = state.sums.host();
    EngineOutput result;
    result.carried = {host, seam_.size()};
    result.moment = {host + seam_.size(), seam_.size()};
    result.watched = {host + 2 * seam_.size(), watched_.size()};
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

  // Slots are the same on all processors, whatever their link tables.
  void keep(Archive& archive) override {
    archive.expect(substeps(), "a lattice's substeps");
    archive(arriving_far_);
    set_parity(arriving_far_);
    for (State& state : species_) {
      for (std::size_t first = 0; first < state.populations.size(); first += links_.stride())
        keep_row(archive, state.populations.data() + first);
      if (state.settled.size() > 0) keep_row(archive, state.settled.data());
      if (archive.restores()) report(state);
    }
  }

  void save() override {
    for (State& state : species_) backend_.copy(state.populations, state.saved);
    saved_parity_ = arriving_far_;
  }

  void rewind() override {
    for (State& state : species_) backend_.copy(state.saved, state.populations);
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
  template <class T>
  using Exchange = typename Backend::template Exchange<T>;

  // A longer recording would take seconds to make and much memory to hold.
  static constexpr int most_recorded_substeps = 50'000;
  // Sums 0 to 5 are the sides'.
  static constexpr int source_sum = 6;
  static constexpr int field_sum = 7;

  struct State {
    LatticeView<Real> view;
    NodeField<Real> given_source;
    bool counts_source = false;
    Array<Real> populations;  // and after them the source, if reactions add to it
    Array<Real> saved;
    Array<Real> outer_data;
    Array<double> gained;
    Array<double> sourced;  // by node, unless all its sources are steady
    Array<double> settled;
    double steady_production = 0;
    Exchange<double> input;   // as in EngineInput
    Exchange<double> output;  // carried, moment, watched
    Exchange<Totals> sums;
    typename Backend::Frame frame;
  };

  [[nodiscard]] std::size_t nodes() const { return plan_.topology.nodes(); }
  [[nodiscard]] int substeps() const { return plan_.coefficients.substeps; }

  template <class T>
  void keep_row(Archive& archive, T* values) {
    std::vector<T> row(nodes());
    if (!archive.restores()) backend_.read(values, std::span(row));
    archive.fixed(std::span(row));
    if (archive.restores()) backend_.write(std::span<const T>(row), values);
  }

  void set_parity(bool arriving_far) {
    arriving_far_ = arriving_far;
    for (State& state : species_) state.view.populations.arriving_far = arriving_far;
  }

  LatticeView<Real> shared_view() {
    LatticeView<Real> view;
    view.populations = links_.over(nullptr);
    view.two_rates = plan_.settings.collision == Collision::trt;
    for (int axis = 0; axis < 3; ++axis) {
      view.velocity[axis] =
          fields_.add_node_field(plan_.coefficients.velocity[axis], plan_.topology);
    }
    return view;
  }

  void add_solved_flow() {
    const LatticeCoefficients& given = plan_.coefficients;
    const std::size_t directions = given.flow->links.size() / nodes();
    flows_ = backend_.template array_from<Real>(
        directions * links_.stride(), [&](std::span<Real> values) {
          for (std::size_t i = 0; i < directions; ++i) {
            std::ranges::transform(std::span(given.flow->links).subspan(i * nodes(), nodes()),
                                   &values[i * links_.stride()], [&](double speed) {
                                     return static_cast<Real>(given.flow_scale * speed);
                                   });
          }
        });
    outflow_ = backend_.array_of(std::vector<Real>(given.outflow.begin(), given.outflow.end()));
    intake_ = backend_.array_of(std::vector<Real>(given.intake.begin(), given.intake.end()));
    for (State& state : species_) state.view.flows = flows_.data();
  }

  void add_reactor() {
    std::vector<Reactant<Real>> reactants;
    for (const std::size_t s : plan_.mechanism.species()) {
      State& state = species_[s];
      if (plan_.mechanism.network().has_fast())
        state.settled = backend_.template array<double>(nodes());
      state.view.settled = state.settled.data();
      reactants.push_back({state.populations.data(),
                           plan_.reacts_each_substep ? reaction_source(state) : nullptr,
                           state.given_source, state.sourced.data(), state.settled.data()});
    }
    reactor_.emplace(backend_, plan_, fields_, stencil_.data(), reactants);
  }

  [[nodiscard]] Real* reaction_source(const State& state) const {
    Real* values = state.populations.data();  // null if the device is full
    return values != nullptr ? values + state.populations.size() - links_.stride() : nullptr;
  }

  /// Fluxes, and values between two nodes, belong to the middle of a substep.
  void add_side_fields(const std::array<Expression, 6>& by_side, Real* target, bool may_be_value) {
    for (int side = 0; side < 6; ++side) {
      const bool on_node = may_be_value && on_faces() && plan_.coefficients.value_side[side];
      fields_.add(by_side[side], side_points(outline_, side), target + outline_.first_outer[side],
                  on_node ? 0 : 0.5);
    }
  }

  [[nodiscard]] bool on_faces() const { return !plan_.topology.grid().voxels; }

  void add_species(std::size_t species, const LatticeView<Real>& shared) {
    const SpeciesCoefficients& own = plan_.coefficients.species[species];
    const std::size_t size = links_.stride() * (plan_.topology.stencil().size +
                                                (plan_.has_reaction_source(species) ? 1 : 0));
    State& state = species_.emplace_back();
    state.populations = backend_.template array_from<Real>(
        size, [&](std::span<Real> values) { fill_initial_state(plan_, species, values); });
    state.saved = backend_.template array<Real>(plan_.rewinds ? size : 0);
    state.outer_data = backend_.template array<Real>(outer_areas_.size());
    state.gained = backend_.template array<double>(outer_areas_.size());
    state.input = backend_.template exchange<double>(2 * outline_.interface_faces() + seam_.size());
    state.output = backend_.template exchange<double>(2 * seam_.size() + watched_.size());
    state.sums = backend_.template exchange<Totals>(field_sum + 1);
    state.frame = backend_.frame(nodes());
    state.view = shared;
    state.view.populations.values = state.populations.data();
    state.view.rate = fields_.add_node_field(own.rate, plan_.topology);
    state.view.source = state.given_source = fields_.add_node_field(own.source, plan_.topology);
    if (plan_.has_reaction_source(species)) state.view.source = {reaction_source(state)};
    add_side_fields(own.side_data, state.outer_data.data(), true);
    state.counts_source = own.source.varies_in_time() || plan_.has_reaction_source(species);
    if (state.counts_source || (plan_.reacts(species) && plan_.mechanism.in_fluid()))
      state.sourced = backend_.template array<double>(nodes());
    if (!state.counts_source && !own.source.is_zero()) {
      const std::vector<double> source = own.source.at(plan_.topology.positions(), 0);
      state.steady_production = substeps() * std::inner_product(source.begin(), source.end(),
                                                                outline_.weights.begin(), 0.0);
    }
  }

  void enqueue_step(bool arriving_far) {
    set_parity(arriving_far);
    fields_.send_table();
    fields_.refresh(0);
    for (State& state : species_) {
      backend_.to_device(state.input);
      backend_.zero(state.output.device(), 2 * seam_.size());
      backend_.zero(state.gained.data(), state.gained.size());
      backend_.zero(state.sourced.data(), state.sourced.size());
      count_source(state, 0.5);
    }
    if (reactor_) reactor_->begin_step();
    for (int substep = 0; substep < substeps(); ++substep) {
      for (State& state : species_) backend_.sweep(plan_.settings.stencil, state.view, nodes());
      set_parity(!arriving_far_);
      fields_.refresh(substep + 1);
      for (State& state : species_) complete(state, substep);
      if (reactor_) reactor_->substep(species_[0].view, substep + 1);
      for (State& state : species_) count_source(state, substep + 1 < substeps() ? 1 : 0.5);
    }
    if (reactor_) reactor_->end_step(species_[0].view, substeps());
    for (State& state : species_) report(state);
  }

  void count_source(State& state, double factor) {
    backend_.for_each(state.counts_source ? nodes() : 0,
                      AccumulatePass<Real>{state.view.source.values, factor, state.sourced.data()});
  }

  /// What follows streaming. The tally reads links before the boundary changes any.
  void complete(State& state, int substep) {
    const double middle = (substep + 0.5) / substeps();
    const Populations<Real>& populations = state.view.populations;
    double* carried = state.output.device();
    backend_.for_each(seam_.size(),
                      TallyPass<Real>{stencil_.data(), populations, seam_.data(), carried,
                                      carried + seam_.size(), 2 * middle - 1});
    const std::size_t faces = outline_.interface_faces();
    const double* input = state.input.device();
    const FaceData<Real> data{static_cast<std::uint32_t>(faces),
                              input,
                              input + faces,
                              on_faces() ? (substep + 1.0) / substeps() : middle,
                              middle,
                              state.outer_data.data(),
                              outflow_.data(),
                              intake_.size() > 0 ? intake_.data() : nullptr,
                              state.gained.data()};
    backend_.for_each(
        boundary_nodes_.size(),
        BoundaryPass<Real>{stencil_.data(), state.view, boundary_nodes_.data(), faces_.data(), data,
                           on_faces(), plan_.settings.boundary_scheme == BoundaryScheme::weights,
                           plan_.settings.boundary_scheme == BoundaryScheme::bounce_back});
    backend_.for_each(
        plan_.tops_up ? seam_.size() : 0,
        TopUpPass<Real>{stencil_.data(), populations, seam_.data(), input + 2 * faces});
  }

  void report(State& state) {
    backend_.for_each(watched_.size(),
                      GatherPass<Real>{stencil_.data(), state.view, watched_.data(),
                                       state.output.device() + 2 * seam_.size()});
    Totals* sums = state.sums.device();
    const auto sum = [&](std::size_t count, const auto& term, Totals* out) {
      if (count > 0) backend_.reduce(count, term, out);  // otherwise its mass stays zero
    };
    for (int side = 0; side < 6; ++side) {
      const std::size_t first = outline_.first_outer[side];
      sum(outline_.first_outer[side + 1] - first,
          WeightedTotals{state.gained.data() + first, outer_areas_.data() + first}, sums + side);
    }
    sum(state.sourced.size(), WeightedTotals{state.sourced.data(), weights_.data()},
        sums + source_sum);
    sum(nodes(), NodeTotals<Real>{stencil_.data(), state.view, weights_.data()}, sums + field_sum);
    backend_.to_host(state.output);
    backend_.to_host(state.sums);
  }

  const LatticePlan& plan_;
  const Outline& outline_;
  Backend backend_;
  FieldStore<Backend, Real> fields_;
  Array<Stencil> stencil_;
  Links<Backend, Real> links_;
  Array<double> weights_;
  Array<BoundaryNode> boundary_nodes_;
  Array<OpenFace> faces_;
  Array<double> outer_areas_;
  Array<Real> outflow_;
  Array<Real> intake_;
  Array<Real> flows_;
  Array<SeamLink> seam_;
  Array<std::uint32_t> watched_;
  std::vector<State> species_;
  std::optional<Reactor<Backend, Real>> reactor_;
  bool arriving_far_ = false;
  bool saved_parity_ = false;
  bool advanced_ = false;
};

/// The stepper of the plan's precision.
template <class Backend, class... Arguments>
std::unique_ptr<LatticeEngine> make_stepper(const LatticePlan& plan,
                                            const Arguments&... arguments) {
  if (plan.settings.precision == Precision::single_precision) {
    return std::make_unique<Stepper<Backend, float>>(plan, arguments...);
  }
  return std::make_unique<Stepper<Backend, double>>(plan, arguments...);
}

}  // namespace poreweave
