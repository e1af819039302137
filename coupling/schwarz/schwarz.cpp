#include "coupling/schwarz/schwarz.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/parallel/status.hpp"
#include "core/tolerances.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

// The relative rounding of a value: about the machine epsilon of each precision, or a few of them.
constexpr double single_rounding = 1e-7;
constexpr double double_rounding = 1e-15;

/// As `least_scale`, for single precision, which underflows near 1e-38.
constexpr double least_single_scale = 1e-25;

/// A fixed count of iterations may stop short of convergence, and then only extrapolation of a low
/// degree is stable.
std::size_t predictor_degree(const CouplingSettings& settings) {
  return settings.iterations ? std::min(*settings.iterations - 1, 2) : 7;
}

/// Appends the component's value, a weighted sum of species, at each interface unknown.
void append_values(const Component& component, const Guesses& by_species, std::vector<double>& to) {
  for (std::size_t k = 0; k < by_species[0].size(); ++k) {
    double& sum = to.emplace_back();
    for (const auto& [species, weight] : component.terms) sum += weight * by_species[species][k];
  }
}

}  // namespace

Schwarz::Schwarz(const TransportProblem& problem, const CouplingSettings& settings,
                 Precision precision, const Subdomains& subdomains, const InterfaceData& data,
                 FixedPointMap& map)
    : problem_(problem),
      settings_(settings),
      subdomains_(subdomains),
      data_(data),
      map_(map),
      predictors_(problem.species.size(), Predictor(predictor_degree(settings))),
      groups_(component_groups(problem)),
      accelerators_(groups_.size()),
      rounding_(precision == Precision::single_precision ? single_rounding : double_rounding),
      least_scale_(precision == Precision::single_precision ? least_single_scale : least_scale) {
  for (std::size_t s = 0; s < predictors_.size(); ++s) predictors_[s].record(data.mapped(s, {}));
}

double Schwarz::scale(const Component& component) const {
  double most = least_scale_;  // clear of underflow, where no digits are left to agree
  for (std::size_t subdomain = 0; subdomain < subdomains_.size(); ++subdomain) {
    for (const auto& [species, weight] : component.terms) {
      const Totals& totals = map_.sums(species)[subdomain].totals;
      most = std::max(most, std::abs(weight) * std::max(-totals.min, totals.max));
    }
  }
  return most;
}

Schwarz::Residual Schwarz::improve(const Guesses& guesses, Guesses& better) {
  // In roundings of a group's largest component.
  constexpr double least_residual = 1e3;  // no component is asked to converge further
  constexpr double noise = 10;            // smaller changes teach the accelerator nothing
  const TraceRange range("accelerate");
  Residual worst;
  Guesses mapped_by_species;
  for (std::size_t s = 0; s < guesses.size(); ++s)
    mapped_by_species.push_back(data_.mapped(s, guesses[s]));
  better = mapped_by_species;
  const std::size_t unknowns = data_.unknowns().size();
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    double largest = 0;
    for (const Component& component : groups_[g]) largest = std::max(largest, scale(component));
    std::vector<double> guess;
    std::vector<double> mapped;
    for (const Component& component : groups_[g]) {
      // A trace species carries the rounding of those that it reacts with.
      const double size =
          std::max(scale(component),
                   std::min(1.0, least_residual * rounding_ / settings_.tolerance) * largest);
      append_values(component, guesses, guess);
      append_values(component, mapped_by_species, mapped);
      for (std::size_t k = mapped.size() - unknowns; k < mapped.size(); ++k) {
        const double relative = std::abs(mapped[k] - guess[k]) / size;
        if (relative > worst.relative)
          worst = {relative, component.own, data_.unknowns()[k % unknowns].at};
      }
    }
    if (!settings_.accelerate) continue;
    const std::vector<double> next =
        accelerators_[g].improve(guess, mapped, noise * rounding_ * largest);
    for (std::size_t k = 0; k < next.size(); ++k)
      better[groups_[g][k / unknowns].own][k % unknowns] += next[k] - mapped[k];
  }
  return ranks::fold(
      worst, [](const Residual& a, const Residual& b) { return b.relative > a.relative ? b : a; });
}

void Schwarz::begin_step(long step) {
  step_ = step;
  map_.begin_step(step);
  guesses_.clear();
  for (const Predictor& predictor : predictors_) guesses_.push_back(predictor.predict());
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    bool same = true;
    for (const auto& subdomain : subdomains_) {
      for (const Component& component : groups_[g])
        same = same && subdomain->stepping().responds_as_before(step, component.own);
    }
    accelerators_[g].begin_step(!ranks::any(!same) && groups_[g].size() == 1);
  }
  better_.clear();
}

int Schwarz::converge(std::span<const Bounds> bounds) {
  PW_ASSERT(guesses_.size() == predictors_.size());  // after begin_step
  const bool iterates = data_.unknowns().partition().whole_size() > 0;
  if (!better_.empty()) {
    guesses_ = better_;
    for (QuasiNewton& accelerator : accelerators_) accelerator.begin_step(true);
  }
  // Without a limit from the case, it goes on while each round gains a digit. Additive Schwarz
  // takes two iterations for one of the multiplicative.
  const int round = settings_.max_iterations.value_or(data_.order().is_concurrent() ? 100 : 50);
  double before_round = 0;
  int iterations = 1;
  for (;; ++iterations) {
    allow_collective_interruption();
    const TraceRange range(fmt::format("sub-iteration {}", iterations));
    map_.run(guesses_, iterates ? std::span<const Bounds>{} : bounds);
    const Residual residual = improve(guesses_, better_);
    if (!iterates || (settings_.iterations ? iterations == *settings_.iterations
                                           : residual.relative <= settings_.tolerance))
      break;
    if (iterations == 1) before_round = residual.relative;
    if (!settings_.iterations && iterations % round == 0 &&
        (settings_.max_iterations ||
         !(10 * residual.relative < std::exchange(before_round, residual.relative)))) {
      throw RunError(
          fmt::format("the coupling did not converge in the step from t = {:g}: after {} "
                      "sub-iterations species \"{}\" is off by {:.2g} of its scale at {}, and the "
                      "tolerance is {:g}; widen the overlap, shorten time.step or raise "
                      "coupling.max_iterations",
                      data_.clock().time(static_cast<double>(step_)), iterations,
                      problem_.species[residual.species].name, residual.relative,
                      to_string(residual.place), settings_.tolerance));
    }
    guesses_ = better_;
  }
  // A limiter would make H piecewise linear, and spoil what was learnt of it.
  if (iterates && map_.needs_limiter(bounds)) map_.run(guesses_, bounds);
  return iterations;
}

void Schwarz::commit() {
  PW_ASSERT(better_.size() == predictors_.size());  // after converge
  map_.commit(guesses_);
  for (std::size_t s = 0; s < predictors_.size(); ++s) predictors_[s].record(std::move(better_[s]));
}

void Schwarz::restart() {
  for (QuasiNewton& accelerator : accelerators_) {
    QuasiNewton fresh;
    fresh.prior() = std::move(accelerator.columns());
    accelerator = std::move(fresh);
  }
}

void Schwarz::inherit(Schwarz& earlier) {
  PW_ASSERT(earlier.groups_.size() == groups_.size());
  const std::vector<std::size_t> matches = data_.unknowns().match(earlier.data_.unknowns());
  const std::size_t before = earlier.data_.unknowns().size();
  // A new unknown keeps its entry of `to`.
  const auto carried = [&](const std::vector<double>& from, std::vector<double> to) {
    for (std::size_t k = 0; k < to.size(); ++k) {
      const std::size_t match = matches[k % matches.size()];
      if (match != InterfaceUnknowns::none) to[k] = from[k / matches.size() * before + match];
    }
    return to;
  };
  for (std::size_t s = 0; s < predictors_.size(); ++s) {
    const std::vector<std::vector<double>>& old = earlier.predictors_[s].differences();
    std::vector<std::vector<double>>& differences = predictors_[s].differences();
    differences.resize(old.size(), std::vector<double>(matches.size()));
    for (std::size_t k = 0; k < old.size(); ++k) differences[k] = carried(old[k], differences[k]);
  }
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const std::vector<double> zeros(groups_[g].size() * matches.size());
    for (const Secant& old : earlier.accelerators_[g].columns())
      accelerators_[g].prior().push_back(
          {carried(old.residual, zeros), carried(old.mapped, zeros)});
  }
}

StoredHistory Schwarz::stored() {
  StoredHistory history{&data_.unknowns().partition(), {}, {}};
  for (Predictor& predictor : predictors_) history.differences.push_back(&predictor.differences());
  for (std::size_t g = 0; g < groups_.size(); ++g)
    history.groups.push_back(
        {groups_[g].size(), &accelerators_[g].columns(), &accelerators_[g].prior()});
  return history;
}

}  // namespace poreweave
