#include "coupling/flow_coupling.hpp"

#include <fmt/format.h>

#include "core/error.hpp"

namespace poreweave {
namespace {

constexpr int most_sweeps = 200;

Sweep prepared_sweep(const Layout& layout, const Subdomains& subdomains) {
  Transfer transfer = build_transfer(layout, subdomains);
  transfer.taps.connect(layout, subdomains);
  for (std::size_t k = 0; k < subdomains.size(); ++k)
    subdomains[k]->prepare(transfer.taps.watched(k));
  return {layout, subdomains, std::move(transfer), false};
}

}  // namespace

SteadyFlow::SteadyFlow(const Layout& layout, const Subdomains& subdomains,
                       std::vector<double> pressures)
    : problem_(layout.problem()),
      subdomains_(subdomains),
      sweep_(prepared_sweep(layout, subdomains)),
      guesses_(1) {
  double given = 0;  // a start at the level of the boundaries, which may be far from zero
  for (const Boundary& boundary : problem_.boundaries) {
    if (boundary.pressure && std::isfinite((*boundary.pressure)(layout.bounds().centre())))
      given = (*boundary.pressure)(layout.bounds().centre());
  }
  pressures.resize(sweep_.partition().whole_size(), given);
  guesses_[0] = sweep_.partition().own(pressures);
  find_islands();
  sweep_.begin_step(0, false);
}

void SteadyFlow::find_islands() {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const std::span<Island> hosted = subdomain(k).islands();
    const std::size_t count = ranks::sum(hosted.size());
    for (std::size_t i = 0; i < count; ++i)
      floating_.push_back({k, hosted.empty() ? nullptr : &hosted[i], {}, {}});
  }
  if (floating_.empty()) return;
  std::vector<Tap> own;
  for (std::size_t unknown = 0; unknown < sweep_.unknowns(); ++unknown)
    own.push_back({sweep_.donor_of(unknown), sweep_.place_of(unknown)});
  const std::size_t first = ranks::starts(own.size())[ranks::self()];
  std::vector<double> found;  // one more than the island's number
  for (const Tap& tap : ranks::joined(own)) {
    const Island* island = subdomain(tap.subdomain).island_at(tap.at);
    const auto place = std::ranges::find(floating_, island, &Floating::hosted) - floating_.begin();
    found.push_back(island != nullptr ? static_cast<double>(place + 1) : 0);
  }
  ranks::add_up(found);
  for (std::size_t unknown = 0; unknown < own.size(); ++unknown) {
    if (const auto number = static_cast<std::size_t>(found[first + unknown]); number > 0)
      floating_[number - 1].unknowns.push_back(unknown);
  }
}

SteadyFlow::Miss SteadyFlow::run(const Effort& effort, std::vector<double>& image) {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) subdomain(k).set_effort(effort);
  sweep_.run(guesses_);
  const std::vector<double>& guess = guesses_[0];
  image = sweep_.image(0, guess);
  Miss miss;
  // An island keeps the level that was guessed for it, and rises by what it cannot get rid of.
  for (auto& [unused, hosted, island, unknowns] : floating_) {
    island = hosted != nullptr ? *hosted : Island{};
    std::array sums{island.conductance, island.surplus, 0.0, static_cast<double>(unknowns.size())};
    for (const std::size_t k : unknowns) sums[2] += guess[k] - image[k];
    ranks::add_up(sums);
    island = {sums[0], sums[1], sums[2] / std::max(1.0, sums[3])};
    if (hosted != nullptr) hosted->level = island.level;
    for (const std::size_t k : unknowns)
      image[k] += island.level + island.surplus / island.conductance;
    miss.volume += std::abs(island.surplus);
  }
  Totals pressures;
  double through = 0;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const StepOutput& output = sweep_.output(k, 0);
    if (std::ranges::count(floating_, k, &Floating::subdomain) == 0)
      pressures = pressures + output.totals;
    for (const double rate : output.outward) through += std::abs(rate);
  }
  for (std::size_t k = 0; k < guess.size(); ++k) {
    pressures = pressures + Totals::of(image[k], 1);
    miss.pressure = std::max(miss.pressure, std::abs(image[k] - guess[k]));
  }
  pressures = ranks::sum(pressures);
  miss.pressure = ranks::max(miss.pressure);
  miss.range =
      std::max(pressures.max - pressures.min, 1e-8 * std::max(pressures.max, -pressures.min));
  if (miss.pressure > 0) miss.pressure /= miss.range;
  for (const Floating& each : floating_) through += 1e-9 * each.state.conductance * miss.range;
  if (miss.volume > 0) miss.volume /= through;
  return miss;
}

void SteadyFlow::converge(Effort effort) {
  const double wanted = effort.tolerance;
  accelerator_.begin_step(true);
  std::vector<double> image;
  double worst = sweep_.partition().whole_size() == 0 ? 0 : effort.inertia ? 1e-2 : 1;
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
      next[k] += floating_[k].state.surplus / floating_[k].state.conductance;
    shifts = accelerator.improve(shifts, next, 0);
    for (std::size_t k = 0; k < shifts.size(); ++k) {
      for (const std::size_t unknown : floating_[k].unknowns)
        guesses_[0][unknown] = base[unknown] + shifts[k];
    }
  }
}

}  // namespace poreweave
