#include "coupling/schwarz.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

/// A fixed count may stop short of convergence, and then only a low degree is stable.
std::size_t predictor_degree(const CouplingSettings& settings) {
  return settings.iterations ? std::min(*settings.iterations - 1, 2) : 7;
}

std::vector<std::vector<std::size_t>> species_groups(const Problem& problem) {
  const std::vector<std::size_t>& reacting = problem.mechanism.species();
  std::vector<std::vector<std::size_t>> groups;
  if (!reacting.empty()) groups.push_back(reacting);
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    if (std::ranges::count(reacting, s) == 0) groups.push_back({s});
  }
  return groups;
}

}  // namespace

Schwarz::Schwarz(const Problem& problem, const Subdomains& subdomains, Sweep& sweep)
    : problem_(problem),
      subdomains_(subdomains),
      sweep_(sweep),
      predictors_(problem.species.size(), Predictor(predictor_degree(problem.coupling))),
      groups_(species_groups(problem)),
      accelerators_(groups_.size()),
      rounding_(problem.has_single_precision() ? 1e-7 : 1e-15),
      least_scale_(problem.has_single_precision() ? 1e-25 : 1e-280),
      steps_(problem.first_step) {
  for (std::size_t s = 0; s < predictors_.size(); ++s) predictors_[s].record(sweep.image(s, {}));
}

double Schwarz::scale(std::size_t species) const {
  double most = least_scale_;  // clear of underflow, where no digits are left to agree
  for (std::size_t subdomain = 0; subdomain < subdomains_.size(); ++subdomain) {
    const Totals& totals = sweep_.output(subdomain, species).totals;
    most = std::max({most, -totals.min, totals.max});
  }
  return most;
}

Schwarz::Miss Schwarz::improve(const Guesses& guesses, Guesses& better) {
  const TraceRange range("accelerate");
  Miss worst;
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    double largest = 0;
    for (const std::size_t s : groups_[g]) largest = std::max(largest, scale(s));
    std::vector<double> guess;
    std::vector<double> image;
    for (const std::size_t s : groups_[g]) {
      // A trace species carries the rounding of those that it reacts with.
      const double size = std::max(
          scale(s), std::min(1.0, 1e3 * rounding_ / problem_.coupling.tolerance) * largest);
      better[s] = sweep_.image(s, guesses[s]);
      for (std::size_t k = 0; k < better[s].size(); ++k) {
        const double relative = std::abs(better[s][k] - guesses[s][k]) / size;
        if (relative > worst.relative) worst = {relative, s, k};
      }
      guess.insert(guess.end(), guesses[s].begin(), guesses[s].end());
      image.insert(image.end(), better[s].begin(), better[s].end());
    }
    if (!problem_.coupling.accelerate) continue;
    image = accelerators_[g].improve(guess, image, 10 * rounding_ * largest);
    auto next = image.begin();
    for (const std::size_t s : groups_[g])
      next = std::ranges::copy_n(next, std::ssize(better[s]), better[s].begin()).in;
  }
  return worst;
}

int Schwarz::advance() {
  const TraceRange step_range("step");
  const CouplingSettings& settings = problem_.coupling;
  const bool iterates = sweep_.unknowns() > 0;
  sweep_.begin_step(steps_, subdomains_.size() > 1);
  Guesses guesses;
  for (const Predictor& predictor : predictors_) guesses.push_back(predictor.predict());
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    bool same = true;
    for (const auto& subdomain : subdomains_) {
      for (const std::size_t s : groups_[g])
        same = same && subdomain->responds_as_before(steps_, s);
    }
    accelerators_[g].begin_step(same);
  }
  Guesses better(guesses.size());
  int sweeps = 1;
  for (;; ++sweeps) {
    const TraceRange range(fmt::format("sub-iteration {}", sweeps));
    sweep_.run(guesses);
    const Miss miss = improve(guesses, better);
    if (!iterates || (settings.iterations ? sweeps == *settings.iterations
                                          : miss.relative <= settings.tolerance))
      break;
    if (!settings.iterations && sweeps == settings.max_iterations) {
      throw RunError(
          fmt::format("the coupling did not converge in the step from t = {:g}: after {} "
                      "sub-iterations species "
                      "\"{}\" is off by {:.2g} of its scale at {}, and the tolerance is {:g}; "
                      "widen the overlap, "
                      "shorten time.step or raise coupling.max_iterations",
                      time(), sweeps, problem_.species[miss.species].name, miss.relative,
                      to_string(sweep_.place_of(miss.unknown)), settings.tolerance));
    }
    guesses = better;
  }
  sweep_.settle(guesses);
  for (std::size_t s = 0; s < predictors_.size(); ++s) predictors_[s].record(std::move(better[s]));
  ++steps_;
  return sweeps;
}

void Schwarz::keep(Archive& archive) {
  std::uint64_t unknowns = sweep_.unknowns();
  const std::vector<Predictor> fresh = predictors_;
  archive(unknowns);
  for (Predictor& predictor : predictors_) archive(predictor);
  for (QuasiNewton& accelerator : accelerators_) archive(accelerator);
  if (unknowns == sweep_.unknowns()) return;
  predictors_ = fresh;
  std::ranges::fill(accelerators_, QuasiNewton{});
}

}  // namespace poreweave
