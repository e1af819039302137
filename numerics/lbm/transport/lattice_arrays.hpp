// A lattice's populations and coefficients, in a back end's memory.
#pragma once

#include <limits>

#include "core/assert.hpp"
#include "numerics/lbm/backend.hpp"
#include "numerics/lbm/halo_exchange.hpp"
#include "numerics/lbm/transport/field_store.hpp"
#include "numerics/lbm/transport/initial_state.hpp"
#include "numerics/lbm/transport/sorption.hpp"

namespace poreweave {

template <LatticeBackend Backend, class Real>
class LatticeArrays {
 public:
  template <class T>
  using Array = typename Backend::template Array<T>;

  struct SpeciesArrays {
    LatticeView<Real> view;
    NodeField<Real> given_source;
    Array<Real> rows;                 // a direction each, and then the reactions' source, if any
    Real* reaction_source = nullptr;  // the given source, and what reactions add
    Array<double> equilibrated;       // see LatticeView
    Array<double> sorbed;             // empty for a plain species
    SorptionView<Real> solid;
    Bounds bounds;                                   // for the next step
    typename Backend::template Buffer<Real> limits;  // the same, as the limiter reads them
  };

  enum class Filling : std::uint8_t { initial_state, zeros };

  /// Its views are incomplete until `bind`.
  LatticeArrays(Backend& backend, const LatticePlan& plan, Filling filling)
      : backend_(backend),
        plan_(plan),
        stencil_(backend.array_of(std::vector{plan.topology.stencil()})),
        links_(backend, plan.topology),
        halo_(backend, plan.topology, stencil_.data(), plan.coefficients.species.size()),
        frame_(backend.frame(nodes())) {
    if (plan.coefficients.flow)
      flows_ = backend.template unset_array<Real>(flow_directions() * links_.stride());
    write_flows();
    for (std::size_t s = 0; s < plan.coefficients.species.size(); ++s) add_species(s, filling);
  }

  /// Gives the views the plan's present coefficients, whose arrays `fields` then holds.
  void bind(FieldStore<Backend, Real>& fields) {
    const LatticeCoefficients& given = plan_.coefficients;
    if (plan_.shares_limiter() && factors_.size() == 0)
      factors_ = backend_.template array<Real>((plan_.topology.stencil().moving / 2 + 1) *
                                               links_.stride());
    const auto field = [&](const Expression& of) {
      return fields.add_node_field(of, plan_.topology);
    };
    const std::array velocity{field(given.velocity[0]), field(given.velocity[1]),
                              field(given.velocity[2])};
    for (std::size_t s = 0; s < size(); ++s) {
      const SpeciesCoefficients& own = given.species[s];
      SpeciesArrays& species = species_[s];
      std::ranges::copy(velocity, species.view.velocity);
      species.view.limiter = {};
      if (given.limited && own.mobile) {
        species.view.limiter = {
            species.limits.device(),
            std::ranges::count(plan_.limited_together, s) > 0 ? factors_.data() : nullptr};
      }
      if (own.sorption) {
        species.solid = {own.sorption->isotherm,        field(own.sorption->capacity),
                         field(own.sorption->approach), field(own.sorption->decayed),
                         species.sorbed.data(),         own.mobile};
      }
      species.view.rate = field(own.rate);
      species.given_source = fields.add_node_field(own.source, plan_.topology, own.source_samples);
      species.view.source = species.reaction_source != nullptr
                                ? NodeField<Real>{species.reaction_source}
                                : species.given_source;
    }
  }

  /// Writes the plan's solved flow, if it has one, over the last, in lattice units.
  void write_flows() {
    const LatticeCoefficients& given = plan_.coefficients;
    if (!given.flow) return;
    PW_ASSERT(given.flow->links.nodes == nodes());
    backend_.fill(flows_, [&](std::span<Real> values) {
      for (std::size_t i = 0; i < flow_directions(); ++i) {
        std::ranges::transform(std::span(given.flow->links.values).subspan(i * nodes(), nodes()),
                               &values[i * links_.stride()], [&](double speed) {
                                 return static_cast<Real>(given.flow_scale * speed);
                               });
      }
    });
  }

  /// Takes all populations to their suspended form, or back if it `resumes`; see SuspendPass.
  void convert(bool resumes) {
    for (const SpeciesArrays& each : species_)
      backend_.for_each(nodes(),
                        SuspendPass<Real>{stencil(), each.view, each.reaction_source, resumes});
  }

  // The next three work on suspended populations; see LatticeEngine.
  void set_field(std::size_t species, std::span<const double> values) {
    PW_ASSERT(values.size() == nodes());
    const auto& sorption = plan_.coefficients.species[species].sorption;
    const SpeciesArrays& own = species_[species];
    backend_.for_each(
        nodes(),
        SetFieldPass<Real>{stencil(), own.view.populations, backend_.stage(frame_, values),
                           sorption && !sorption->is_kinetic ? own.solid : SorptionView<Real>{}});
  }

  std::vector<double> read_nodes(std::size_t species, const std::vector<std::uint32_t>& chosen) {
    PW_ASSERT(chosen.empty() || std::ranges::max(chosen) < nodes());
    std::vector<double> values(chosen.size() * plan_.row_length());
    const Array<std::uint32_t> list = backend_.array_of(chosen);
    const Array<double> rows = backend_.template unset_array<double>(values.size());
    backend_.for_each(
        chosen.size(),
        ReadNodesPass<Real>{stencil(), species_[species].view.populations,
                            species_[species].sorbed.data(), list.data(), rows.data()});
    backend_.read(rows.data(), std::span(values));
    return values;
  }

  /// `earlier` has the old pores and the plan has the new, so this calls none of its methods.
  void transfer_from(const LatticeArrays& earlier, const NodeTransfer& transfer) {
    PW_ASSERT(transfer.sources.size() == nodes() && transfer.rows.size() == size());
    const Array<std::int32_t> sources = backend_.array_of(transfer.sources);
    for (std::size_t s = 0; s < size(); ++s) {
      const SpeciesArrays& from = earlier.species_[s];
      const Array<double> rows = backend_.array_of(transfer.rows[s]);
      backend_.for_each(nodes(),
                        TransferPass<Real>{stencil(), from.view.populations,
                                           species_[s].view.populations, from.sorbed.data(),
                                           species_[s].sorbed.data(), sources.data(), rows.data()});
    }
  }

  [[nodiscard]] std::size_t size() const { return species_.size(); }
  [[nodiscard]] SpeciesArrays& operator[](std::size_t species) { return species_[species]; }
  [[nodiscard]] const Stencil* stencil() const { return stencil_.data(); }
  [[nodiscard]] const Links<Backend, Real>& links() const { return links_; }
  [[nodiscard]] HaloExchange<Backend, Real>& halo() { return halo_; }

  /// See Populations::arriving_far.
  [[nodiscard]] bool parity() const { return arriving_far_; }
  void set_parity(bool arriving_far) {
    arriving_far_ = arriving_far;
    for (SpeciesArrays& each : species_)
      each.view.populations.arriving_far = arriving_far && each.solid.mobile;
  }

  /// Writes the bounds into the host's side of their buffers. They are widened a little, so that
  /// rounding alone does not set the limiter off.
  void write_bounds() {
    constexpr double widest = std::numeric_limits<Real>::max() / 4;
    for (SpeciesArrays& each : species_) {
      if (!plan_.reads_bounds()) return;
      const auto widened = [&](double bound, double sign) {
        const double margin =
            std::max(each.bounds.tolerance / 2,
                     4.0 * std::numeric_limits<Real>::epsilon() * std::abs(bound));
        return static_cast<Real>(std::clamp(bound + sign * margin, -widest, widest));
      };
      each.limits.host()[0] = widened(each.bounds.low, -1);
      each.limits.host()[1] = widened(each.bounds.high, 1);
    }
  }
  void send_bounds() {
    for (SpeciesArrays& each : species_) {
      if (plan_.reads_bounds()) backend_.to_device(each.limits);
    }
  }

  /// Sweeps all mobile species once, with the halo exchange. Those that share a limiter are first
  /// swept to measure its factors.
  void stream_collide() {
    LimiterSweep sweep = LimiterSweep::measure_first;
    for (const SpeciesArrays& each : species_) {
      if (each.view.limiter.factors == nullptr) continue;
      LatticeView<Real> measuring = each.view;
      measuring.limiter.sweep = std::exchange(sweep, LimiterSweep::measure_next);
      backend_.stream_collide(plan_.settings.stencil, measuring, 0, nodes());
    }
    views_.clear();
    for (const SpeciesArrays& each : species_) {
      if (each.solid.mobile) views_.push_back(each.view);
    }
    halo_.stream_collide(plan_.settings.stencil, std::span(std::as_const(views_)));
    set_parity(!arriving_far_);
  }

  Snapshot snapshot(std::size_t species, int direction) {
    return backend_.collect(frame_, nodes(), [&](double* values) {
      return GatherPass<Real>{stencil(), species_[species].view, nullptr, values, direction};
    });
  }

  // Slots are the same on all processors, whatever their link tables, and with any slabs.
  StoredLattice stored(std::function<void()> written) {
    move_ghost_slots(true);
    StoredLattice all{
        plan_.coefficients.substeps, &arriving_far_, {}, [this, written = std::move(written)] {
          set_parity(arriving_far_);
          move_ghost_slots(false);
          written();
        }};
    for (std::size_t s = 0; s < size(); ++s) {
      StoredLattice::SpeciesArrays& own = all.species.emplace_back();
      for (int i = 0; i < plan_.topology.stencil().size; ++i)
        own.populations.push_back(stored_row(species_[s].rows.data() + i * links_.stride()));
      if (plan_.has_reaction_source(s))
        own.reaction_source = stored_row(species_[s].reaction_source);
      if (plan_.equilibrates(s)) own.equilibrated = stored_row(species_[s].equilibrated.data());
      if (plan_.coefficients.species[s].sorption)
        own.sorbed = stored_row(species_[s].sorbed.data());
    }
    return all;
  }

 private:
  [[nodiscard]] std::size_t nodes() const { return plan_.topology.nodes(); }

  [[nodiscard]] std::size_t flow_directions() const {
    return 2UL * plan_.topology.grid().dimension;
  }

  template <class T>
  StoredArray stored_row(T* values) {
    auto* bytes = reinterpret_cast<std::byte*>(values);
    return {nodes(), sizeof(T),
            [this, bytes](std::span<std::byte> to) { backend_.read(bytes, to); },
            [this, bytes](std::span<const std::byte> from) { backend_.write(from, bytes); },
            [this, bytes] { return backend_.set_aside(bytes, nodes() * sizeof(T)); }};
  }

  /// After an odd substep, arrivals from another rank lie in the slots of that rank's ghosts. With
  /// `home` this moves them to that rank's own slots, and otherwise out again.
  void move_ghost_slots(bool home) {
    for (std::size_t s = 0; s < size() && arriving_far_; ++s) {
      if (!species_[s].solid.mobile) continue;
      halo_.send({&species_[s].view.populations, 1}, home);
      halo_.receive({&species_[s].view.populations, 1}, home);
    }
  }

  void add_species(std::size_t s, Filling filling) {
    const SpeciesCoefficients& own = plan_.coefficients.species[s];
    const std::size_t populations = links_.stride() * plan_.topology.stencil().size;
    const std::size_t values = populations + (plan_.has_reaction_source(s) ? links_.stride() : 0);
    SpeciesArrays& species = species_.emplace_back();
    if (filling == Filling::initial_state) {
      species.rows = backend_.template unset_array<Real>(values);
      backend_.fill(species.rows,
                    [&](std::span<Real> rows) { fill_initial_state(plan_, s, rows); });
      if (own.sorption) species.sorbed = backend_.array_of(initial_sorbed(plan_, s));
    } else {
      species.rows = backend_.template array<Real>(values);
      if (own.sorption) species.sorbed = backend_.template array<double>(nodes());
    }
    if (plan_.equilibrates(s)) species.equilibrated = backend_.template array<double>(nodes());
    species.limits = backend_.template buffer<Real>(2);
    if (plan_.has_reaction_source(s) && species.rows.data() != nullptr)  // null if memory is full
      species.reaction_source = species.rows.data() + populations;
    species.view.populations = links_.over(species.rows.data());
    species.view.two_rates = plan_.settings.collision == Collision::trt;
    species.view.flows = flows_.data();
    species.view.equilibrated = species.equilibrated.data();
  }

  Backend& backend_;
  const LatticePlan& plan_;
  Array<Stencil> stencil_;
  Links<Backend, Real> links_;
  HaloExchange<Backend, Real> halo_;
  typename Backend::Frame frame_;
  Array<Real> flows_;
  Array<Real> factors_;  // see LimiterView
  std::vector<SpeciesArrays> species_;
  std::vector<LatticeView<Real>> views_;  // of a substep
  bool arriving_far_ = false;
};

}  // namespace poreweave
