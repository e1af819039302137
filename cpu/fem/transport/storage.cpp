#include "cpu/fem/transport/storage.hpp"

#include <algorithm>

#include "core/assert.hpp"
#include "cpu/fem/space/nodal_medium.hpp"
#include "numerics/chemistry/react.hpp"

namespace poreweave::fem {
namespace {

Eigen::Index column(std::size_t species) { return static_cast<Eigen::Index>(species); }

FirstOrderExchange exchange_of(const Eigen::ArrayXd& capacity, const Eigen::ArrayXd& rate,
                               const Eigen::ArrayXd& porosity) {
  return {capacity / porosity, (capacity > 0).select(rate / capacity, HUGE_VAL), {}, {}};
}

/// A stage is a whole substep or half of one, so the test lies midway between the two.
bool is_whole_substep(const Stage& stage, double substep) { return stage.length > 0.75 * substep; }

}  // namespace

// Sorption at equilibrium is shared by both waters, as their volumes are. Kinetic sites touch only
// the mobile water.
Storage::Storage(const Medium& medium, const Domain& domain)
    : problem_(medium.problem),
      space_(medium.space),
      immobile_ratios_(Eigen::ArrayXd::Zero(space_.size())) {
  const bool has_immobile = medium.subdomain.material.has_immobile_water();
  if (!has_immobile && std::ranges::all_of(problem_.species, &Species::is_plain)) return;
  const NodalMedium nodal(medium, domain);
  const Eigen::ArrayXd water = nodal.porosity + nodal.immobile_porosity;
  immobile_ratios_ = nodal.immobile_porosity / nodal.porosity;
  for (const Species& species : problem_.species) {
    const Eigen::Index s = std::ssize(species_);
    OfSpecies& own = species_.emplace_back();
    own.isotherm = {species.sorption.value_or(Sorption{}).isotherm, nodal.sorbent.col(s) / water};
    if (species.sorption && species.sorption->rate) {
      own.kinetic = exchange_of(nodal.sorbent.col(s), nodal.sorption_rate.col(s), nodal.porosity);
      own.isotherm.capacities.setZero();
    }
    own.retardation = 1 + (species.is_nonlinear() ? 0 : 1) * own.isotherm.capacities;
    own.decay = nodal.decay.col(s) / water;
    if (has_immobile)
      own.immobile = exchange_of(nodal.immobile_porosity, nodal.exchange_rate / own.retardation,
                                 nodal.porosity);
    if (!species.source.is_zero() && (has_immobile || !species.mobile)) {
      (void)species.source.checked(space_.positions(), 0, Range::any);
      own.source.emplace(species.source, space_.positions());
    }
  }
  set_substep(medium.substep());
}

// The joined water reacts as the mobile water does, so all reactants must have the same share of
// it. A nonlinear isotherm changes its rate of exchange from stage to stage, and joins none.
void Storage::share_joined_water(double substep) {
  for (const std::vector<std::size_t>& group : problem_.limiter_groups()) {
    Eigen::ArrayXd least = Eigen::ArrayXd::Ones(space_.size());
    for (const std::size_t s : group)
      least = least.min((isotherm(s) != nullptr ? 0 : 1) * species_[s].immobile->joined);
    for (const std::size_t s : group) {
      FirstOrderExchange& water = *species_[s].immobile;
      const Eigen::ArrayXd own = std::exchange(water.joined, least);
      water.exchanged =
          (own == least).select(water.exchanged, water.exchanged_at(water.rates * substep));
    }
  }
}

void Storage::set_substep(double substep) {
  substep_ = substep;
  for (OfSpecies& own : species_) {
    if (own.immobile) own.immobile->set_substep(substep, own.kinetic ? 2 : 1);
    if (own.kinetic) own.kinetic->set_substep(substep, own.immobile ? 2 : 1);
  }
  if (!is_empty() && species_[0].immobile) share_joined_water(substep);
  for (OfSpecies& own : species_) {
    const Eigen::ArrayXd z = own.decay * substep;
    own.fitting = (z > 0).select(-z / (-z).expm1(), 1);
    own.joined.setOnes(space_.size());
    if (own.immobile) own.joined += own.immobile->ratios * own.immobile->joined;
    if (own.kinetic) own.joined += own.kinetic->ratios * own.kinetic->joined;
    own.factors = own.retardation * own.fitting * own.joined;
  }
}

void Storage::fill(MeshFields& fields) const {
  for (const OfSpecies& own : species_) {
    if (own.immobile) fields.immobile = fields.values;
    if (own.kinetic) fields.sorbed = fields.values;
  }
}

const Eigen::VectorXd* Storage::factors(std::size_t species) const {
  const bool is_one =
      is_empty() || (problem_.species[species].is_plain() && !species_[species].immobile);
  return is_one ? nullptr : &species_[species].factors;
}

const NodalIsotherm* Storage::isotherm(std::size_t species) const {
  return problem_.species[species].is_nonlinear() ? &species_[species].isotherm : nullptr;
}

Eigen::MatrixXd Storage::totals(Eigen::MatrixXd values) const {
  for (Eigen::Index s = 0; s < values.cols(); ++s) {
    if (const NodalIsotherm* own = isotherm(s)) values.col(s).array() += own->sorbed(values.col(s));
  }
  return values;
}

Eigen::MatrixXd Storage::dissolved(Eigen::MatrixXd totals) const {
  for (Eigen::Index s = 0; s < totals.cols(); ++s) {
    if (const NodalIsotherm* own = isotherm(s)) totals.col(s) = own->dissolved(totals.col(s));
  }
  return totals;
}

Eigen::ArrayXXd Storage::retardations() const {
  Eigen::ArrayXXd all(space_.size(), std::ssize(species_));
  for (Eigen::Index s = 0; s < all.cols(); ++s) all.col(s) = species_[s].retardation;
  return all;
}

// Reactions take place in the fluid, and change all that is at equilibrium with it. A nonlinear
// isotherm's share in the fluid is that of the middle of the span.
void Storage::react_in(const Eigen::ArrayXXd& capacities, double from, double span,
                       Eigen::MatrixXd& totals, const Eigen::MatrixXd& supply) const {
  const Eigen::MatrixXd supplied = supply.array() * capacities;
  const Eigen::MatrixXd before = totals;
  const bool nonlinear = std::ranges::any_of(problem_.mechanism.species(),
                                             [&](std::size_t s) { return isotherm(s) != nullptr; });
  totals += supply;
  for (int pass = 0; pass < (nonlinear && span > 0 ? 2 : 1); ++pass) {
    Eigen::MatrixXd shares = capacities.inverse();
    if (nonlinear) {
      // The dissolved share of a total of zero is taken here, where it is not 0 / 0.
      constexpr double least_total = 1e-200;
      const Eigen::MatrixXd middle = ((before + totals) / 2).cwiseAbs().cwiseMax(least_total);
      shares.array() *= dissolved(middle).array() / middle.array();
    }
    totals = before.array() * capacities;
    poreweave::react(problem_.mechanism, space_.positions(), from, span, totals.data(),
                     supplied.data(), shares.data());
    totals.array() /= capacities;
  }
}

void Storage::react(double from, double span, Eigen::MatrixXd& totals,
                    const Eigen::MatrixXd& supply) const {
  if (is_empty())
    return poreweave::react(problem_.mechanism, space_.positions(), from, span, totals.data(),
                            supply.data());
  Eigen::ArrayXXd capacities(totals.rows(), totals.cols());
  for (Eigen::Index s = 0; s < totals.cols(); ++s) {
    const OfSpecies& own = species_[s];
    capacities.col(s) = own.factors;
    if (own.immobile) capacities.col(s) /= 1 + own.immobile->ratios * own.immobile->joined;
  }
  react_in(capacities, from, span, totals, supply);
}

void Storage::equilibrate_at_start(Eigen::MatrixXd& values) const {
  if (is_empty()) return equilibrate(problem_.mechanism, space_.positions(), 0, values.data());
  values = totals(values);
  react_in(retardations(), 0, 0, values, Eigen::MatrixXd::Zero(values.rows(), values.cols()));
  values = dissolved(values);
}

// Half a substep has the same γ, and is implicit: a = γ. Totals exchange more slowly than values
// do, by the isotherm's chord.
Eigen::ArrayXd Storage::immobile_exchange(std::size_t species, const Stage& stage,
                                          const MeshFields& fields) const {
  const FirstOrderExchange& water = *species_[species].immobile;
  const NodalIsotherm* own = isotherm(species);
  if (own == nullptr && is_whole_substep(stage, substep_)) return water.exchanged;
  if (own == nullptr)
    return (water.joined > 0).select(water.joined, water.exchanged_at(water.rates * stage.length));
  const Eigen::ArrayXd mobile = fields.values.col(column(species));
  const Eigen::ArrayXd still = fields.immobile.col(column(species));
  const Eigen::ArrayXd chord =
      (mobile - still) / (mobile - still + own->sorbed(mobile) - own->sorbed(still));
  // A rate may be infinite and a chord zero. The cap keeps their product from being NaN.
  constexpr double fastest_rate = 1e200;
  return water.exchanged_at(
      (mobile != still).select(water.rates.min(fastest_rate) * stage.length * chord.abs(), 0));
}

void Storage::react_immobile(const Stage& stage, const Eigen::MatrixXd& supply,
                             Eigen::MatrixXd& totals, Exchange& exchange) const {
  const Eigen::MatrixXd before = totals;
  totals += supply;
  if (problem_.mechanism.in_fluid()) {
    Eigen::MatrixXd reacted = before;
    react_in(retardations(), stage.from, stage.length, reacted, supply);
    totals(Eigen::all, problem_.mechanism.species()) =
        reacted(Eigen::all, problem_.mechanism.species());
  }
  for (Eigen::Index s = 0; s < totals.cols(); ++s) {
    const OfSpecies& own = species_[s];
    exchange.produced.col(s).array() += (totals.col(s) - before.col(s)).array() *
                                        own.immobile->ratios * (1 - own.immobile->joined) /
                                        (own.fitting * own.joined);
  }
}

Storage::Exchange Storage::begin_stage(const Stage& stage, MeshFields& fields) {
  PW_ASSERT(!is_empty());
  before_ = totals(fields.values);
  Eigen::MatrixXd still = totals(fields.immobile);
  Eigen::MatrixXd supply = Eigen::MatrixXd::Zero(before_.rows(), before_.cols());  // of that water
  Exchange exchange{supply, supply};
  for (Eigen::Index s = 0; s < before_.cols(); ++s) {
    const OfSpecies& own = species_[s];
    if (factors(s) == nullptr) continue;
    const Eigen::ArrayXd mobile = before_.col(s);
    const Eigen::ArrayXd decayed = -(-own.decay * stage.length).expm1();
    Eigen::ArrayXd change = -decayed * mobile;
    Eigen::ArrayXd produced = change;
    const auto trade = [&](const FirstOrderExchange& store, const Eigen::ArrayXd& a,
                           Eigen::MatrixXd& all) {
      Eigen::ArrayXd held = all.col(s);
      const Eigen::ArrayXd gained = store.begin(mobile, a, held) / own.joined;
      change += (1 - decayed) * gained;
      produced += (1 - decayed - 1 / own.fitting) * gained -
                  decayed * held * store.ratios * (1 - store.joined) / (own.fitting * own.joined);
      all.col(s) = (1 - decayed) * held;
    };
    if (own.immobile) trade(*own.immobile, immobile_exchange(s, stage, fields), still);
    if (own.kinetic)
      trade(*own.kinetic,
            is_whole_substep(stage, substep_) ? own.kinetic->exchanged : own.kinetic->joined,
            fields.sorbed);
    if (own.source) {
      const std::vector<double> rates = mean_over(stage, *own.source);
      const Eigen::ArrayXd amounts =
          stage.length * Eigen::ArrayXd::Map(rates.data(), mobile.size());
      Eigen::ArrayXd water =
          Eigen::ArrayXd::Constant(mobile.size(), problem_.species[s].mobile ? 0 : 1);
      if (own.immobile) water += own.immobile->ratios * own.immobile->joined;
      change += water * amounts / own.factors.array();
      produced += water * amounts / own.factors.array();
      supply.col(s) = amounts / own.retardation;
    }
    exchange.rates.col(s) = change / stage.length;
    exchange.produced.col(s) = produced;
  }
  if (still.size() > 0) react_immobile(stage, supply, still, exchange);
  fields.immobile = dissolved(std::move(still));
  return exchange;
}

Eigen::MatrixXd Storage::end_stage(MeshFields& fields) const {
  PW_ASSERT(before_.size() == fields.values.size());  // begin_stage has been called
  Eigen::MatrixXd produced = totals(fields.values) - before_;
  for (Eigen::Index s = 0; s < produced.cols(); ++s) {
    const OfSpecies& own = species_[s];
    produced.col(s).array() *= 1 / own.fitting - 1;
    if (own.immobile)
      fields.immobile.col(s) = own.immobile->end(fields.values.col(s), fields.immobile.col(s));
    if (own.kinetic)
      fields.sorbed.col(s) = own.kinetic->end(fields.values.col(s), fields.sorbed.col(s));
  }
  return produced;
}

Eigen::VectorXd Storage::amounts(std::size_t species, const MeshFields& fields) const {
  const Eigen::Index s = column(species);
  if (factors(species) == nullptr) return fields.values.col(s);
  Eigen::ArrayXd held =
      fields.values.col(s).array() + all_water() * sorbed(species, fields).array();
  if (species_[s].immobile) held += immobile_ratios_ * fields.immobile.col(s).array();
  return held / species_[s].factors.array();
}

Eigen::VectorXd Storage::sorbed(std::size_t species, const MeshFields& fields) const {
  const Eigen::Index s = column(species);
  const OfSpecies& own = species_[s];
  Eigen::ArrayXd held = own.isotherm.sorbed(fields.values.col(s));
  if (own.immobile) held += immobile_ratios_ * own.isotherm.sorbed(fields.immobile.col(s));
  if (own.kinetic) held += own.kinetic->ratios * fields.sorbed.col(s).array();
  return held / all_water();
}

}  // namespace poreweave::fem
