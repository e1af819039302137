// The order of work in a lattice's coupling step, written once for all back ends.
#pragma once

#include <utility>

#include "core/parallel/status.hpp"
#include "numerics/lbm/transport/blocked_substeps.hpp"
#include "numerics/lbm/transport/boundary_conditions.hpp"
#include "numerics/lbm/transport/lattice_arrays.hpp"
#include "numerics/lbm/transport/mass_sums.hpp"
#include "numerics/lbm/transport/reactor.hpp"

namespace poreweave {

template <LatticeBackend Backend, class Real>
class Stepper final : public LatticeEngine {
 public:
  template <class... Arguments>
  explicit Stepper(const LatticePlan& plan, const Arguments&... backend_arguments)
      : plan_(plan),
        backend_(backend_arguments...),
        arrays_(std::make_unique<Arrays>(backend_, plan, Arrays::Filling::initial_state)) {
    bind();
    backend_.require_memory();
    bring_fields_to(plan.start_time);
    start_from_state();
    record();
  }

  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  ~Stepper() override { backend_.drain(); }

  void suspend(double t) override {
    PW_ASSERT(!is_suspended_ && !is_reporting_);
    is_suspended_ = true;
    bring_fields_to(t);
    arrays_->convert(false);
    backend_.wait();  // the table of fields is written again
  }

  void set_field(std::size_t species, std::span<const double> values) override {
    PW_ASSERT(is_suspended_ && binding_);
    arrays_->set_field(species, values);
  }

  void expect_new_pores() override {
    PW_ASSERT(is_suspended_);
    unbind();
  }

  std::vector<double> read_nodes(std::size_t species,
                                 const std::vector<std::uint32_t>& nodes) override {
    PW_ASSERT(is_suspended_);
    return arrays_->read_nodes(species, nodes);
  }

  // The saved populations are freed first, so the old and the new ones together take no more
  // memory.
  void set_geometry(const NodeTransfer& transfer) override {
    PW_ASSERT(is_suspended_);
    unbind();
    auto arrays = std::make_unique<Arrays>(backend_, plan_, Arrays::Filling::zeros);
    arrays->transfer_from(*arrays_, transfer);
    backend_.wait();
    arrays_ = std::move(arrays);
  }

  void set_flow() override {
    PW_ASSERT(is_suspended_);
    arrays_->write_flows();
    if (needs_binding()) return unbind();
    conditions_->write_flow();
    for (std::size_t s = 0; s < species_.size(); ++s)
      conditions_->write_flow(species_[s].conditions, s);
  }

  void resume(double t) override {
    PW_ASSERT(is_suspended_);
    is_suspended_ = false;
    if (needs_binding()) bind();
    bring_fields_to(t);
    arrays_->convert(true);
    for (SpeciesWork& each : species_) {
      conditions_->clear_sums(each.conditions);
      each.sums.clear();
    }
    start_from_state();
  }

  EngineInput input(std::size_t species) override {
    EngineInput result = conditions_->input(species_[species].conditions);
    result.bounds = &(*arrays_)[species].bounds;
    return result;
  }

  [[nodiscard]] bool has_domain_of_dependence() const override {
    if constexpr (Backend::blocks_in_time)
      return blocking_ && blocking_->tiles().has_domain_of_dependence();
    return false;
  }

  void advance(double from, double to, bool interface_only) override {
    PW_ASSERT(!is_suspended_);
    PW_ASSERT(!interface_only || has_domain_of_dependence());
    if (++advances_ == advances_worth_recording && !plan_.mechanism.moves_walls()) record();
    fields_->tabulate(from, to);
    arrays_->write_bounds();
    const bool before = arrays_->parity();
    backend_.replay(before ? 1 : 0, [&] { enqueue_step(before, interface_only); });
    arrays_->set_parity(before != (substeps() % 2 == 1));
    advanced_ = is_reporting_ = true;
  }

  EngineOutput output(std::size_t species) override {
    if (std::exchange(is_reporting_, false)) backend_.wait();
    EngineOutput result = conditions_->output(species_[species].conditions);
    species_[species].sums.read(advanced_, result);
    return result;
  }

  std::span<const Totals> wall_totals() override {
    return reactor_ ? reactor_->totals() : std::span<const Totals>{};
  }
  std::vector<double> wall_extents() override {
    return reactor_ ? reactor_->extents() : std::vector<double>{};
  }
  std::optional<std::size_t> failed_node() override {
    return reactor_ ? reactor_->failed_node() : std::nullopt;
  }

  StoredLattice stored() override {
    return arrays_->stored([this] {
      report();
      backend_.wait();
      record();  // its parity may be new
    });
  }

  void save() override {
    PW_ASSERT(plan_.restores && !is_suspended_);
    for (std::size_t s = 0; s < species_.size(); ++s) copy_saved(s, true);
    saved_parity_ = arrays_->parity();
  }

  void restore() override {
    PW_ASSERT(plan_.restores);
    for (std::size_t s = 0; s < species_.size(); ++s) copy_saved(s, false);
    arrays_->set_parity(saved_parity_);
  }

  Snapshot snapshot(std::size_t species, int direction) override {
    PW_ASSERT(!is_suspended_);
    return arrays_->snapshot(species, direction);
  }

  std::vector<double> sorbed(std::size_t species) override {
    std::vector<double> values((*arrays_)[species].sorbed.size());
    if (!values.empty()) backend_.read((*arrays_)[species].sorbed.data(), std::span(values));
    return values;
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;
  using Arrays = LatticeArrays<Backend, Real>;
  using Blocked = BlockedSubsteps<Backend, Real>;

  struct SpeciesWork {
    const LatticeView<Real>& view;
    typename BoundaryConditions<Backend, Real>::State conditions;
    MassSums<Backend, Real> sums;
    Array<Real> saved;
    Array<double> saved_sorbed;
    Array<double> saved_equilibrated = {};
  };

  /// What the kernels' arguments, their number and the sizes of their buffers depend on, beside the
  /// pores. A new flow that leaves it alone only overwrites arrays, so a recording stays valid.
  struct Binding {
    int substeps = 0;
    double substep = 0;
    bool limited = false;
    std::vector<bool> recirculates;
    std::vector<std::uint32_t> donors;

    bool operator==(const Binding&) const = default;
  };

  /// A recording takes longer to make than its work does to launch. So a new binding is recorded
  /// only once it has lasted this many steps, and never where walls will move again.
  static constexpr long advances_worth_recording = 64;

  /// Each rank has its own donors, but all must bind together.
  [[nodiscard]] bool needs_binding() const { return ranks::any(binding_ != present_binding()); }

  [[nodiscard]] Binding present_binding() const {
    const LatticeCoefficients& now = plan_.coefficients;
    return {now.substeps, now.substep, now.limited, now.recirculates, plan_.donors};
  }

  /// Frees all that `bind` has made. A device's back end keeps the memory, for the next binding.
  void unbind() {
    backend_.wait();
    backend_.forget_recordings();
    binding_.reset();
    blocking_.reset();
    reactor_.reset();
    species_.clear();
    conditions_.reset();
    fields_.reset();
    weights_ = {};
  }

  /// Makes all that goes with the plan's Binding. The populations stay as they are.
  void bind() {
    if (binding_) unbind();
    binding_ = present_binding();
    advances_ = 0;
    Arrays& arrays = *arrays_;
    arrays.bind(fields_.emplace(backend_, plan_.coefficients));
    weights_ = backend_.array_of(plan_.boundary_faces.weights);
    conditions_.emplace(backend_, plan_, *fields_, arrays.stencil());
    for (std::size_t s = 0; s < arrays.size(); ++s)
      species_.push_back(
          {arrays[s].view,
           conditions_->make_state(s, plan_.reads_bounds() ? arrays[s].limits.device() : nullptr),
           {backend_, plan_, s, weights_.data(), arrays[s].sorbed.data()},
           {},
           {}});
    if (!plan_.mechanism.species().empty()) add_reactor();
    if constexpr (Backend::blocks_in_time) {
      if (Blocked::suits(plan_, *fields_)) blocking_.emplace(backend_, plan_, arrays);
    }
    for (std::size_t s = 0; s < arrays.size() && plan_.restores; ++s) {
      species_[s].saved = backend_.template unset_array<Real>(saved_size(arrays[s].rows));
      species_[s].saved_sorbed = backend_.template array<double>(arrays[s].sorbed.size());
      if (plan_.mechanism.moves_walls())  // whose steps may be taken back for good
        species_[s].saved_equilibrated =
            backend_.template array<double>(arrays[s].equilibrated.size());
    }
    fields_->allocate();
  }

  void bring_fields_to(double t) {
    fields_->tabulate(t, t);
    fields_->send_table();
    fields_->refresh(0);
  }

  /// Makes the reactions' first sources, and reports the present state.
  void start_from_state() {
    if (reactor_) reactor_->begin(streaming());
    report();
    backend_.wait();
    advanced_ = false;
  }

  /// Records a step for each parity that can occur from now on. An even number of substeps never
  /// changes the parity.
  void record() {
    if (!plan_.topology.halo().peers.empty()) return;  // a recording cannot hold MPI's calls
    const bool now = arrays_->parity();
    for (const bool parity : {now, now != (substeps() % 2 == 1)})
      backend_.record(parity ? 1 : 0, [&] { enqueue_step(parity, false); });
    arrays_->set_parity(now);
  }

  /// The view of the first mobile species, whose populations stream.
  [[nodiscard]] const LatticeView<Real>& streaming() const {
    const auto& all = plan_.coefficients.species;
    return species_[std::ranges::find(all, true, &SpeciesCoefficients::mobile) - all.begin()].view;
  }
  [[nodiscard]] int substeps() const { return plan_.coefficients.substeps; }

  [[nodiscard]] std::size_t saved_size(const Array<Real>& rows) const {
    if constexpr (Backend::blocks_in_time) {
      if (has_domain_of_dependence())
        return blocking_->tiles().dependence_nodes() * (rows.size() / arrays_->links().stride());
    }
    return rows.size();
  }

  void copy_saved(std::size_t species, bool saving) {
    Array<Real>& rows = (*arrays_)[species].rows;
    Array<Real>& saved = species_[species].saved;
    const auto copy = [&](Array<double>& values, Array<double>& kept) {
      if (kept.size() > 0) saving ? backend_.copy(values, kept) : backend_.copy(kept, values);
    };
    copy((*arrays_)[species].sorbed, species_[species].saved_sorbed);
    copy((*arrays_)[species].equilibrated, species_[species].saved_equilibrated);
    if constexpr (Backend::blocks_in_time) {
      if (has_domain_of_dependence())
        return blocking_->tiles().copy_dependence(std::span(rows.data(), rows.size()),
                                                  arrays_->links().stride(), saved.data(), saving);
    }
    saving ? backend_.copy(rows, saved) : backend_.copy(saved, rows);
  }

  void add_reactor() {
    std::vector<Reactant<Real>> reactants;
    for (const std::size_t s : plan_.mechanism.species()) {
      const auto& own = (*arrays_)[s];
      reactants.push_back({own.rows.data(), own.reaction_source, own.given_source,
                           species_[s].sums.produced(), own.equilibrated.data(), own.solid.mobile});
    }
    reactor_.emplace(backend_, plan_, *fields_, arrays_->stencil(), reactants);
  }

  void enqueue_step(bool arriving_far, bool interface_only) {
    arrays_->set_parity(arriving_far);
    arrays_->send_bounds();
    fields_->send_table();
    fields_->refresh(0);
    for (SpeciesWork& each : species_) {
      conditions_->begin_step(each.conditions);
      each.sums.begin_step(each.view);
    }
    if (reactor_) reactor_->begin_step();
    if constexpr (Backend::blocks_in_time) {
      if (blocking_) run_blocked(interface_only);
    }
    for (int substep = 0; substep < substeps() && !blocking_; ++substep) take_substep(substep);
    if (reactor_) reactor_->end_step(streaming(), substeps());
    report(interface_only);
  }

  void take_substep(int substep) {
    if constexpr (Backend::blocks_in_time) allow_interruption();  // a device only records here
    arrays_->stream_collide();
    fields_->refresh(substep + 1);
    for (std::size_t s = 0; s < species_.size(); ++s) {
      SpeciesWork& each = species_[s];
      const auto& own = (*arrays_)[s];
      if (own.solid.mobile) conditions_->complete(each.conditions, each.view, substep, Phase::both);
      backend_.for_each(own.sorbed.size(), sorption_pass(s, each.view), 1024);
    }
    if (reactor_) reactor_->substep(streaming(), substep + 1);
    for (std::size_t s = 0; s < species_.size(); ++s) {
      if (!plan_.has_reaction_source(s))
        species_[s].sums.add_source(species_[s].view, substep + 1 < substeps() ? 1 : 0.5);
    }
  }

  /// Takes all substeps a tile at a time. Each node gets the work of `take_substep`, in its order.
  void run_blocked(bool interface_only) {
    blocking_->run(interface_only, reactor_ ? &*reactor_ : nullptr,
                   [&](std::size_t s, const LatticeView<Real>& after, int substep, Phase phase,
                       const auto& stretch) {
                     if ((*arrays_)[s].solid.mobile && stretch.has_boundaries())
                       conditions_->complete(species_[s].conditions, after, substep, phase,
                                             stretch.boundary_nodes, stretch.interface_links);
                     if ((*arrays_)[s].sorbed.size() == 0 || phase != Phase::arrival) return;
                     const SorptionPass<Real> pass = sorption_pass(s, after);
                     for (std::size_t k = stretch.nodes.first; k < stretch.nodes.last; ++k) pass(k);
                   });
  }

  SorptionPass<Real> sorption_pass(std::size_t s, const LatticeView<Real>& after) {
    return {arrays_->stencil(), after, (*arrays_)[s].solid, (*arrays_)[s].given_source,
            species_[s].sums.produced()};
  }

  void report(bool interface_only = false) {
    for (SpeciesWork& each : species_) {
      conditions_->report(each.conditions, each.view, each.sums.patches());
      if (!interface_only) each.sums.reduce(arrays_->stencil(), each.view);
    }
  }

  const LatticePlan& plan_;
  Backend backend_;
  std::unique_ptr<Arrays> arrays_;
  std::optional<Binding> binding_;  // that the members below it were made for
  std::optional<FieldStore<Backend, Real>> fields_;
  Array<double> weights_;
  std::optional<BoundaryConditions<Backend, Real>> conditions_;
  std::vector<SpeciesWork> species_;
  std::optional<Reactor<Backend, Real>> reactor_;
  std::optional<Blocked> blocking_;
  long advances_ = 0;  // with this binding
  bool is_suspended_ = false;
  bool saved_parity_ = false;
  bool advanced_ = false;
  bool is_reporting_ = false;  // a step's output may still be on its way
};

/// The stepper of the plan's precision.
template <LatticeBackend Backend, class... Arguments>
std::unique_ptr<LatticeEngine> make_stepper(const LatticePlan& plan,
                                            const Arguments&... arguments) {
  if (plan.settings.precision == Precision::single_precision)
    return std::make_unique<Stepper<Backend, float>>(plan, arguments...);
  return std::make_unique<Stepper<Backend, double>>(plan, arguments...);
}

}  // namespace poreweave
