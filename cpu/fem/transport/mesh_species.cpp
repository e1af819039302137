#include "cpu/fem/transport/mesh_species.hpp"

#include <algorithm>

#include "core/assert.hpp"
#include "cpu/fem/assembly/initial_values.hpp"
#include "cpu/fem/transport/flux_correction.hpp"
#include "cpu/fem/transport/repair.hpp"

namespace poreweave::fem {

MeshSpecies::MeshSpecies(const Medium& medium, const BoundaryFaces& boundary_faces,
                         const FluxInterface& flux_interface)
    : medium_(medium),
      problem_(medium.problem),
      boundary_faces_(boundary_faces),
      storage_(medium, boundary_faces.whole),
      method_of_(problem_.species.size()),
      limiter_groups_(problem_.limiter_groups()) {
  fields_.values = fields_.remainders = fields_.withheld =
      Eigen::MatrixXd::Zero(medium.space.size(), std::ssize(problem_.species));
  for (std::size_t first = 0; first < method_of_.size(); ++first) {
    const Medium own{problem_,     medium.run, medium.settings,         medium.subdomain,
                     medium.space, first,      storage_.factors(first), storage_.isotherm(first)};
    fields_.values.col(static_cast<Eigen::Index>(first)) =
        initial_values(own, boundary_faces.whole, first);
    if (method_of_[first] != nullptr || !problem_.species[first].mobile) continue;
    if (methods_.empty()) first_mobile_ = first;
    std::vector<std::size_t> alike{first};
    for (std::size_t s = first + 1; s < method_of_.size(); ++s) {
      if (share_matrices(first, s)) alike.push_back(s);
    }
    methods_.emplace_back(medium.space, boundary_faces, flux_interface, own, alike);
    for (const std::size_t s : alike) method_of_[s] = &methods_.back();
  }
  storage_.fill(fields_);
  if (problem_.mechanism.in_fluid())
    fields_.reaction_rates.setZero(fields_.values.rows(), fields_.values.cols());
  find_volumes();
}

bool MeshSpecies::share_matrices(std::size_t a, std::size_t b) const {
  if (!problem_.species[a].moves_like(problem_.species[b])) return false;
  return storage_.factors(a) == nullptr || *storage_.factors(a) == *storage_.factors(b);
}

Eigen::VectorXd MeshSpecies::water_of(const Eigen::VectorXd& volumes) const {
  const Eigen::VectorXd* factors = storage_.factors(first_mobile_);
  return factors != nullptr ? volumes.cwiseQuotient(*factors) : volumes;
}

double MeshSpecies::water_volume() const {
  return water_of(fluid_volumes(methods_[0].operators())).dot(storage_.all_water().matrix());
}

void MeshSpecies::find_volumes() {
  owned_water_ = water_of(methods_[0].owned_volumes());
  owned_volumes_.resizeLike(fields_.values);
  for (Eigen::Index s = 0; s < owned_volumes_.cols(); ++s) {
    owned_volumes_.col(s) = method_of_[s] != nullptr
                                ? method_of_[s]->owned_volumes()
                                : owned_water_.cwiseProduct(*storage_.factors(s));
  }
}

void MeshSpecies::update() {
  storage_.set_substep(medium_.substep());
  std::ranges::for_each(methods_, &ThetaMethod::update);
  find_volumes();
}

void MeshSpecies::set_interface_terms(std::span<const RobinTerms> robin, const Sparse& balancing) {
  for (std::size_t s = 0; s < method_of_.size(); ++s) {
    if (method_of_[s] != nullptr)
      method_of_[s]->set_interface_terms(robin.empty() ? RobinTerms{} : robin[s], balancing);
  }
}

void MeshSpecies::equilibrate() {
  if (!problem_.mechanism.network().has_fast()) return;
  storage_.equilibrate_at_start(fields_.values);
  storage_.fill(fields_);
}

bool MeshSpecies::is_linear_and_steady(std::size_t species) const {
  return method_of_[species] == nullptr ||
         (!method_of_[species]->varies_in_time() && storage_.isotherm(species) == nullptr);
}

void MeshSpecies::begin_step() {
  std::ranges::for_each(methods_, &ThetaMethod::begin_step);
  produced_ = Eigen::VectorXd::Zero(fields_.values.cols());
  lags_.setZero();
}

void MeshSpecies::add_produced(const Eigen::MatrixXd& amounts) {
  produced_ += owned_volumes_.cwiseProduct(amounts).colwise().sum().transpose();
}

void MeshSpecies::advance_stage(const Stage& stage, std::span<const StepInput> inputs,
                                const Eigen::MatrixXd& fixed) {
  PW_ASSERT(produced_.size() == fields_.values.cols());  // begin_step has been called
  PW_ASSERT(inputs.size() == problem_.species.size());
  PW_ASSERT(fixed.rows() == std::ssize(boundary_faces_.fixed));
  const bool reacts = fields_.reaction_rates.size() > 0;
  Eigen::MatrixXd before = reacts ? storage_.totals(fields_.values) : Eigen::MatrixXd();
  Storage::Exchange exchange;
  if (!storage_.is_empty()) {
    exchange = storage_.begin_stage(stage, fields_);
    add_produced(exchange.produced);
  }
  for (ThetaMethod& method : methods_)
    method.solve_stage(stage, inputs, fixed, fields_.reaction_rates, exchange.rates, fields_.values,
                       fields_.remainders);
  for (Eigen::Index s = 0; s < fields_.values.cols(); ++s) {
    if (method_of_[s] != nullptr) continue;
    fields_.values.col(s) += stage.length * exchange.rates.col(s);
    if (reacts) fields_.values.col(s) += stage.length * fields_.reaction_rates.col(s);
  }
  if (reacts) react(stage, inputs, before, fixed);
  keep_bounds(stage, inputs);
  if (!storage_.is_empty()) add_produced(storage_.end_stage(fields_));
}

// A θ below ½ is not limited, since the limiter would hide its instability.
bool MeshSpecies::is_limited() const {
  return medium_.settings.stabilization == Stabilization::automatic &&
         medium_.settings.theta >= 0.5;
}

// Where transport has undershot, a rate law runs backwards, and may consume more of an immobile
// species than there is.
void MeshSpecies::hold_back(std::size_t species, const Bounds& bounds,
                            const Eigen::MatrixXd& unreacted, Eigen::MatrixXd& reacted) {
  const auto s = static_cast<Eigen::Index>(species);
  for (Eigen::Index i = 0; i < reacted.rows(); ++i) {
    const double share = bounds.share(unreacted(i, s), reacted(i, s) - unreacted(i, s));
    if (share < 1) reacted.row(i) = unreacted.row(i) + share * (reacted.row(i) - unreacted.row(i));
  }
}

void MeshSpecies::find_lags(const Stage& stage, const Eigen::MatrixXd& changes,
                            const Eigen::MatrixXd& after) {
  // The end rates are differences over this share of the stage.
  constexpr double instant = 1e-5;
  Eigen::MatrixXd later = after;
  storage_.react(stage.to, instant * stage.length, later, 0 * after);
  // A solid that has just run out has no rate left, and no lag.
  lags_ = lags_.cwiseMax((after.array() > changes.array().abs())
                             .select((changes - (later - after) / instant).cwiseAbs(), 0)
                             .colwise()
                             .maxCoeff()
                             .transpose());
}

// Transport has gone first, with the last stage's reaction rates as a source. The reactions now
// start over from the old state, fed evenly with what transport brought. Unlike splitting, that is
// second order up to a boundary, and keeps a steady state.
void MeshSpecies::react(const Stage& stage, std::span<const StepInput> inputs,
                        const Eigen::MatrixXd& before, const Eigen::MatrixXd& fixed) {
  const std::vector<std::size_t>& reactants = problem_.mechanism.species();
  const Eigen::MatrixXd transported = storage_.totals(fields_.values);
  const Eigen::MatrixXd supply = transported - before - stage.length * fields_.reaction_rates;
  Eigen::MatrixXd after = before;
  storage_.react(stage.from, stage.length, after, supply);
  if (lags_.size() > 0) find_lags(stage, after - before - supply, after);
  const bool all_move =
      std::ranges::all_of(reactants, [&](std::size_t s) { return method_of_[s] != nullptr; });
  if (!all_move && is_limited()) {
    const Eigen::MatrixXd unreacted = before + supply;
    for (const std::size_t s : reactants) {
      if (method_of_[s] == nullptr) hold_back(s, inputs[s].bounds, unreacted, after);
    }
  }
  const Eigen::MatrixXd values = storage_.dissolved(after);
  for (const std::size_t species : reactants) {
    const auto s = static_cast<Eigen::Index>(species);
    Eigen::VectorXd correction = after.col(s) - transported.col(s);
    const Eigen::VectorXd expected = stage.length * fields_.reaction_rates.col(s);
    fields_.reaction_rates.col(s) += correction / stage.length;
    if (all_move) correction(boundary_faces_.fixed).setZero();
    produced_[s] += owned_volumes_.col(s).dot(expected + correction);
    fields_.values.col(s) = values.col(s);
    if (method_of_[s] == nullptr) continue;
    fields_.values.col(s)(boundary_faces_.fixed) = fixed.col(s);
    if (all_move) continue;
    // What does not move has reacted at the fixed unknowns too, so their boundaries make up for it.
    Eigen::VectorXd lost = Eigen::VectorXd::Zero(correction.size());
    lost(boundary_faces_.fixed) =
        owned_volumes_.col(s).cwiseProduct(correction).eval()(boundary_faces_.fixed);
    fields_.withheld.col(s) += method_of_[s]->count_as_outflow(species, 0 * lost, lost);
  }
}

// Polynomials of a higher order may pass the data's nodal values where all is smooth. A uniform
// field needs room for the rounding of its solves.
std::vector<Bounds> MeshSpecies::bounds_of(std::span<const StepInput> inputs) const {
  // Relative to the range of the bounds, or to the field's largest magnitude if that is infinite.
  constexpr double smooth_overshoot = 1e-3;
  // These three are relative to the field's largest magnitude.
  constexpr double least_range = 1e-8;
  constexpr double least_range_high_order = 1e-6;
  constexpr double least_tolerance = 1e-12;
  const bool high_order = medium_.settings.order > 1;
  const double slack = high_order ? smooth_overshoot : 0;
  std::vector<Bounds> all;
  for (const StepInput& input : inputs) {
    const double size = fields_.values.col(std::ssize(all)).lpNorm<Eigen::Infinity>();
    Bounds& bounds = all.emplace_back(input.bounds);
    const double range = bounds.high - bounds.low;
    const double margin =
        std::isfinite(range)
            ? std::max(slack * range,
                       (high_order ? least_range_high_order : least_range) * size - range)
            : slack * size;
    bounds.low -= margin;
    bounds.high += margin;
    bounds.tolerance = std::max(bounds.tolerance, least_tolerance * size);
  }
  return all;
}

void MeshSpecies::keep_bounds(const Stage& stage, std::span<const StepInput> inputs) {
  if (!is_limited() || std::ranges::none_of(inputs, &Bounds::limits, &StepInput::bounds)) return;
  const std::vector<Bounds> bounds = bounds_of(inputs);
  for (const std::vector<std::size_t>& group : limiter_groups_) limit(group, stage, bounds);
}

void MeshSpecies::limit(const std::vector<std::size_t>& group, const Stage& stage,
                        std::span<const Bounds> bounds) {
  std::vector<std::size_t> mobile = group;
  std::erase_if(mobile, [&](std::size_t s) { return method_of_[s] == nullptr; });
  if (std::ranges::any_of(mobile, [&](std::size_t s) { return storage_.isotherm(s) != nullptr; })) {
    for (const std::size_t s : mobile) {
      const auto column = static_cast<Eigen::Index>(s);
      repair(*method_of_[s], storage_.isotherm(s), bounds[s], fields_.values.col(column),
             fields_.withheld.col(column));
    }
    return;
  }
  const std::optional<Unreacted> cut =
      correct_fluxes(mobile, method_of_, bounds, stage.length, fields_);
  if (!cut || fields_.reaction_rates.size() == 0 || !problem_.reacts(group[0])) return;

  Eigen::MatrixXd unreacted = Eigen::MatrixXd::Zero(fields_.values.rows(), fields_.values.cols());
  unreacted(Eigen::all, mobile) = cut->changes;
  for (const std::size_t species : group) {
    const auto s = static_cast<Eigen::Index>(species);
    if (method_of_[s] != nullptr) continue;
    unreacted.col(s) = stage.length * cut->shares.cwiseProduct(fields_.reaction_rates.col(s));
    fields_.values.col(s) -= unreacted.col(s);
  }
  if (problem_.mechanism.network().has_fast()) {
    Eigen::MatrixXd settled = fields_.values;
    storage_.react(stage.to, 0, settled, 0 * settled);
    unreacted(Eigen::all, group) += fields_.values(Eigen::all, group) - settled(Eigen::all, group);
    fields_.values(Eigen::all, group) = settled(Eigen::all, group);
  }
  fields_.reaction_rates -= unreacted / stage.length;
  add_produced(-unreacted);
}

void MeshSpecies::end_step(std::span<const StepInput> inputs, std::span<StepOutput> outputs) {
  for (const ThetaMethod& method : methods_)
    method.end_step(fields_.values, inputs, fields_.remainders, outputs);
  const StepOutput& moving = outputs[first_mobile_];
  for (Eigen::Index s = 0; s < produced_.size(); ++s) {
    StepOutput& output = outputs[s];
    if (method_of_[s] == nullptr) {
      output.released.total = output.released.first_moment =
          std::vector<double>(moving.released.total.size());
      output.robin_taken = output.robin_means = std::vector<double>(moving.robin_taken.size());
      output.produced = 0;
    }
    output.produced += produced_[s];
  }
}

void MeshSpecies::report(std::size_t species, std::span<const std::size_t> donors,
                         StepOutput& output) const {
  const auto s = static_cast<Eigen::Index>(species);
  const auto values = fields_.values.col(s);
  output.donors.clear();
  for (const std::size_t unknown : donors)
    output.donors.push_back(values[static_cast<Eigen::Index>(unknown)]);
  if (methods_[0].has_robin_term()) output.robin_ends.assign(values.begin(), values.end());
  output.remainder = fields_.remainders.col(s).lpNorm<1>() + fields_.withheld.col(s).lpNorm<1>();
  const Eigen::VectorXd amounts =
      owned_volumes_.col(s).cwiseProduct(storage_.amounts(species, fields_));
  output.totals = {amounts.sum() + fields_.remainders.col(s).sum() + fields_.withheld.col(s).sum(),
                   amounts.lpNorm<1>(), values.minCoeff(), values.maxCoeff()};
  if (fields_.immobile.size() > 0)
    output.totals = output.totals + Totals{0, 0, fields_.immobile.col(s).minCoeff(),
                                           fields_.immobile.col(s).maxCoeff()};
  if (problem_.species[species].sorption)
    output.sorbed = (owned_water_.array() * storage_.all_water()).matrix().dot(sorbed(species));
}

}  // namespace poreweave::fem
