#include "coupling/steady.hpp"

#include <fmt/format.h>

#include "core/error.hpp"

namespace poreweave {
namespace {

constexpr int most_sweeps = 200;

Sweep prepared_sweep(const Layout& layout, const Subdomains& subdomains) {
  Watchlist watchlist(subdomains);
  Transfer transfer = build_transfer(layout, subdomains, watchlist);
  for (std::size_t k = 0; k < subdomains.size(); ++k) subdomains[k]->prepare(watchlist.watched(k));
  return {layout, subdomains, std::move(transfer), false};
}

}  // namespace

SteadyFlow::SteadyFlow(const Layout& layout, const Subdomains& subdomains,
                       std::vector<double> pressures)
    : problem_(layout.problem()),
      subdomains_(subdomains),
      sweep_(prepared_sweep(layout, subdomains)),
      guesses_{std::move(pressures)} {
  double given = 0;  // a start at the level of the boundaries, which may be far from zero
  for (const Boundary& boundary : problem_.boundaries) {
    if (boundary.pressure && std::isfinite((*boundary.pressure)(layout.bounds().centre())))
      given = (*boundary.pressure)(layout.bounds().centre());
  }
  guesses_[0].resize(sweep_.unknowns(), given);
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    for (Island& island : subdomain(k).islands()) floating_.push_back({&island, {}});
  }
  for (std::size_t unknown = 0; unknown < sweep_.unknowns() && !floating_.empty(); ++unknown) {
    const Island* island = subdomain(sweep_.donor_of(unknown)).island_at(sweep_.place_of(unknown));
    if (island != nullptr)
      std::ranges::find(floating_, island, &Floating::island)->unknowns.push_back(unknown);
  }
  sweep_.begin_step(0, false);
}

SteadyFlow::Miss SteadyFlow::run(const Effort& effort, std::vector<double>& image) {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) subdomain(k).set_effort(effort);
  sweep_.run(guesses_);
  const std::vector<double>& guess = guesses_[0];
  image = sweep_.image(0, guess);
  Miss miss;
  // An island keeps the level that was guessed for it, and rises by what it cannot get rid of.
  for (const auto& [island, unknowns] : floating_) {
    island->level = 0;
    for (const std::size_t k : unknowns)
      island->level += (guess[k] - image[k]) / static_cast<double>(unknowns.size());
    for (const std::size_t k : unknowns)
      image[k] += island->level + island->surplus / island->conductance;
    miss.volume += std::abs(island->surplus);
  }
  Totals pressures;
  double through = 0;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const StepOutput& output = sweep_.output(k, 0);
    if (subdomain(k).islands().empty()) pressures = pressures + output.totals;
    for (const double rate : output.outward) through += std::abs(rate);
  }
  for (std::size_t k = 0; k < guess.size(); ++k) {
    pressures = pressures + Totals::of(image[k], 1);
    miss.pressure = std::max(miss.pressure, std::abs(image[k] - guess[k]));
  }
  miss.range =
      std::max(pressures.max - pressures.min, 1e-8 * std::max(pressures.max, -pressures.min));
  if (miss.pressure > 0) miss.pressure /= miss.range;
  for (const Floating& each : floating_) through += 1e-9 * each.island->conductance * miss.range;
  if (miss.volume > 0) miss.volume /= through;
  return miss;
}

void SteadyFlow::converge(Effort effort) {
  const double wanted = effort.tolerance;
  accelerator_.begin_step(true);
  std::vector<double> image;
  double worst = guesses_[0].empty() ? 0 : effort.inertia ? 1e-2 : 1;
  for (int sweeps = 0; sweeps < most_sweeps; ++sweeps) {
    // Lattices need be no better than the sweep that they serve.
    effort.tolerance = std::clamp(1e-3 * worst, std::min(wanted, 1e-3), 1e-3);
    const Miss miss = run(effort, image);
    worst = std::max(miss.pressure, miss.volume);
    if (worst <= 10 * wanted && effort.tolerance <= wanted) return;
    guesses_[0] = accelerator_.improve(guesses_[0], image, 1e-14 * miss.range);
  }
  throw RunError(
      fmt::format("the flow did not converge: after {} sweeps its subdomains disagree by {:.2g}, "
                  "and {:g} is allowed; widen the overlap or raise flow.tolerance",
                  most_sweeps, worst, 10 * wanted));
}

void SteadyFlow::solve() {
  if (!problem_.has_lattice()) {
    converge({std::min(problem_.fluid->tolerance, 1e-11), false, false});
    return;
  }
  converge({1e-3, false, false});
  converge({problem_.fluid->tolerance, true, false});
}

// Only the islands' levels move now, and all is linear in them.
void SteadyFlow::balance() {
  const std::vector<double> base = guesses_[0];
  std::vector<double> shifts(floating_.size());
  std::vector<double> image;
  QuasiNewton accelerator;
  accelerator.begin_step(false);
  for (std::size_t sweeps = 0;
       run({0, true, true}, image).volume > 1e-11 && sweeps < 2 * shifts.size() + 4; ++sweeps) {
    std::vector<double> next = shifts;
    for (std::size_t k = 0; k < next.size(); ++k)
      next[k] += floating_[k].island->surplus / floating_[k].island->conductance;
    shifts = accelerator.improve(shifts, next, 0);
    for (std::size_t k = 0; k < shifts.size(); ++k) {
      for (const std::size_t unknown : floating_[k].unknowns)
        guesses_[0][unknown] = base[unknown] + shifts[k];
    }
  }
}

}  // namespace poreweave
