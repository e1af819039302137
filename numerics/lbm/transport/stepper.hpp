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
        fields_(backend_, plan.coefficients),
        arrays_(backend_, plan, fields_),
        weights_(backend_.array_of(plan.boundary_faces.weights)),
        conditions_(backend_, plan, fields_, arrays_.stencil()) {
    for (std::size_t s = 0; s < arrays_.size(); ++s)
      species_.push_back({arrays_[s].view,
                          conditions_.make_state(s, arrays_[s].limits.device()),
                          {backend_, plan, s, weights_.data(), arrays_[s].sorbed.data()},
                          {},
                          {}});
    if (!plan.mechanism.species().empty()) add_reactor();
    if constexpr (Backend::blocks_in_time) {
      if (Blocked::suits(plan, fields_)) blocking_.emplace(backend_, plan, arrays_);
    }
    for (std::size_t s = 0; s < arrays_.size() && plan.restores; ++s) {
      species_[s].saved = backend_.template unset_array<Real>(saved_size(arrays_[s].rows));
      species_[s].saved_sorbed = backend_.template array<double>(arrays_[s].sorbed.size());
      if (plan.mechanism.moves_walls())  // whose steps may be taken back for good
        species_[s].saved_equilibrated =
            backend_.template array<double>(arrays_[s].equilibrated.size());
    }
    fields_.allocate();
    backend_.require_memory();

    fields_.tabulate(plan.start_time, plan.start_time);
    fields_.send_table();
    fields_.refresh(0);
    if (reactor_) reactor_->begin(streaming());
    report();
    backend_.wait();
    const bool records = plan.topology.halo().peers.empty();  // a recording cannot hold MPI's calls
    // An even number of substeps always starts from the same parity.
    for (int parity = 0; parity <= substeps() % 2 && records; ++parity)
      backend_.record(parity, [&] { enqueue_step(parity == 1, false); });
    arrays_.set_parity(false);
  }

  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;
  ~Stepper() override { backend_.drain(); }

  EngineInput input(std::size_t species) override {
    EngineInput result = conditions_.input(species_[species].conditions);
    result.bounds = &arrays_[species].bounds;
    return result;
  }

  [[nodiscard]] bool has_domain_of_dependence() const override {
    if constexpr (Backend::blocks_in_time)
      return blocking_ && blocking_->tiles().has_domain_of_dependence();
    return false;
  }

  void advance(double from, double to, bool interface_only) override {
    fields_.tabulate(from, to);
    arrays_.write_bounds();
    const bool before = arrays_.parity();
    backend_.replay(before ? 1 : 0, [&] { enqueue_step(before, interface_only); });
    arrays_.set_parity(before != (substeps() % 2 == 1));
    advanced_ = is_reporting_ = true;
  }

  EngineOutput output(std::size_t species) override {
    if (std::exchange(is_reporting_, false)) backend_.wait();
    EngineOutput result = conditions_.output(species_[species].conditions);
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
    return arrays_.stored([this] {
      report();
      backend_.wait();
    });
  }

  void save() override {
    for (std::size_t s = 0; s < species_.size(); ++s) copy_saved(s, true);
    saved_parity_ = arrays_.parity();
  }

  void restore() override {
    for (std::size_t s = 0; s < species_.size(); ++s) copy_saved(s, false);
    arrays_.set_parity(saved_parity_);
  }

  Snapshot snapshot(std::size_t species, int direction) override {
    return arrays_.snapshot(species, direction);
  }

  std::vector<double> sorbed(std::size_t species) override {
    std::vector<double> values(arrays_[species].sorbed.size());
    if (!values.empty()) backend_.read(arrays_[species].sorbed.data(), std::span(values));
    return values;
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;
  using Blocked = BlockedSubsteps<Backend, Real>;

  struct Species {
    const LatticeView<Real>& view;
    typename BoundaryConditions<Backend, Real>::State conditions;
    MassSums<Backend, Real> sums;
    Array<Real> saved;
    Array<double> saved_sorbed;
    Array<double> saved_equilibrated = {};
  };

  /// Of the first species whose populations stream.
  [[nodiscard]] const LatticeView<Real>& streaming() const {
    const auto& all = plan_.coefficients.species;
    return species_[std::ranges::find(all, true, &SpeciesCoefficients::mobile) - all.begin()].view;
  }
  [[nodiscard]] int substeps() const { return plan_.coefficients.substeps; }

  [[nodiscard]] std::size_t saved_size(const Array<Real>& rows) const {
    if constexpr (Backend::blocks_in_time) {
      if (has_domain_of_dependence())
        return blocking_->tiles().dependence_nodes() * (rows.size() / arrays_.links().stride());
    }
    return rows.size();
  }

  void copy_saved(std::size_t species, bool saving) {
    Array<Real>& rows = arrays_[species].rows;
    Array<Real>& saved = species_[species].saved;
    const auto copy = [&](Array<double>& values, Array<double>& kept) {
      if (kept.size() > 0) saving ? backend_.copy(values, kept) : backend_.copy(kept, values);
    };
    copy(arrays_[species].sorbed, species_[species].saved_sorbed);
    copy(arrays_[species].equilibrated, species_[species].saved_equilibrated);
    if constexpr (Backend::blocks_in_time) {
      if (has_domain_of_dependence())
        return blocking_->tiles().copy_dependence(std::span(rows.data(), rows.size()),
                                                  arrays_.links().stride(), saved.data(), saving);
    }
    saving ? backend_.copy(rows, saved) : backend_.copy(saved, rows);
  }

  void add_reactor() {
    std::vector<Reactant<Real>> reactants;
    for (const std::size_t s : plan_.mechanism.species()) {
      const auto& own = arrays_[s];
      reactants.push_back({own.rows.data(), own.reaction_source, own.given_source,
                           species_[s].sums.produced(), own.equilibrated.data(), own.solid.mobile});
    }
    reactor_.emplace(backend_, plan_, fields_, arrays_.stencil(), reactants);
  }

  void enqueue_step(bool arriving_far, bool interface_only) {
    arrays_.set_parity(arriving_far);
    arrays_.send_bounds();
    fields_.send_table();
    fields_.refresh(0);
    for (Species& each : species_) {
      conditions_.begin_step(each.conditions);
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
    arrays_.stream_collide();
    fields_.refresh(substep + 1);
    for (std::size_t s = 0; s < species_.size(); ++s) {
      Species& each = species_[s];
      const auto& own = arrays_[s];
      if (own.solid.mobile) conditions_.complete(each.conditions, each.view, substep, Phase::both);
      backend_.for_each(own.sorbed.size(), sorption_pass(s, each.view), 1024);
    }
    if (reactor_) reactor_->substep(streaming(), substep + 1);
    for (std::size_t s = 0; s < species_.size(); ++s) {
      if (!plan_.has_reaction_source(s))
        species_[s].sums.add_source(species_[s].view, substep + 1 < substeps() ? 1 : 0.5);
    }
  }

  /// The same work in the same order at each node, but a tile at a time.
  void run_blocked(bool interface_only) {
    blocking_->run(interface_only, reactor_ ? &*reactor_ : nullptr,
                   [&](std::size_t s, const LatticeView<Real>& after, int substep, Phase phase,
                       const auto& stretch) {
                     if (arrays_[s].solid.mobile && stretch.has_boundaries())
                       conditions_.complete(species_[s].conditions, after, substep, phase,
                                            stretch.boundary_nodes, stretch.interface_links);
                     if (arrays_[s].sorbed.size() == 0 || phase != Phase::arrival) return;
                     const SorptionPass<Real> pass = sorption_pass(s, after);
                     for (std::size_t k = stretch.nodes.first; k < stretch.nodes.last; ++k) pass(k);
                   });
  }

  SorptionPass<Real> sorption_pass(std::size_t s, const LatticeView<Real>& after) {
    return {arrays_.stencil(), after, arrays_[s].solid, arrays_[s].given_source,
            species_[s].sums.produced()};
  }

  void report(bool interface_only = false) {
    for (Species& each : species_) {
      conditions_.report(each.conditions, each.view, each.sums.patches());
      if (!interface_only) each.sums.reduce(arrays_.stencil(), each.view);
    }
  }

  const LatticePlan& plan_;
  Backend backend_;
  FieldStore<Backend, Real> fields_;
  LatticeArrays<Backend, Real> arrays_;
  Array<double> weights_;
  BoundaryConditions<Backend, Real> conditions_;
  std::vector<Species> species_;
  std::optional<Reactor<Backend, Real>> reactor_;
  std::optional<Blocked> blocking_;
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
