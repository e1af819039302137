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

}  // namespace

Schwarz::Schwarz(const Problem& problem, const Subdomains& subdomains, Sweep& sweep)
    : problem_(problem),
      subdomains_(subdomains),
      sweep_(sweep),
      predictors_(problem.species.size(), Predictor(predictor_degree(problem.coupling))),
      accelerators_(problem.species.size()),
      rounding_(problem.has_single_precision() ? 1e-7 : 1e-15),
      least_scale_(problem.has_single_precision() ? 1e-25 : 1e-280) {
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
  for (std::size_t s = 0; s < guesses.size(); ++s) {
    const double size = scale(s);
    better[s] = sweep_.image(s, guesses[s]);
    for (std::size_t k = 0; k < better[s].size(); ++k) {
      const double relative = std::abs(better[s][k] - guesses[s][k]) / size;
      if (relative > worst.relative) worst = {relative, s, k};
    }
    if (problem_.coupling.accelerate) {
      better[s] = accelerators_[s].improve(guesses[s], better[s], 10 * rounding_ * size);
    }
  }
  return worst;
}

int Schwarz::advance() {
  const TraceRange step_range("step");
  const CouplingSettings& settings = problem_.coupling;
  const bool iterates = sweep_.unknowns() > 0;
  sweep_.begin_step(steps_, iterates);
  Guesses guesses;
  for (std::size_t s = 0; s < predictors_.size(); ++s) {
    guesses.push_back(predictors_[s].predict());
    accelerators_[s].begin_step(std::ranges::all_of(subdomains_, [&](const auto& subdomain) {
      return subdomain->responds_as_before(steps_, s);
    }));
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

}  // namespace poreweave
