#include "coupling/flow_coupling.hpp"

#include <fmt/format.h>

#include "core/error.hpp"

namespace poreweave {
namespace {

constexpr int most_iterations = 200;

FixedPointMap prepared_map(const Layout& layout, const Subdomains& subdomains) {
  Mappings mappings = build_mappings(layout, subdomains);
  mappings.samples.connect(layout, subdomains);
  for (std::size_t k = 0; k < subdomains.size(); ++k)
    subdomains[k]->prepare(mappings.samples.donors(k));
  return {layout, subdomains, std::move(mappings), false};
}

}  // namespace

FlowCoupling::FlowCoupling(const Layout& layout, const Subdomains& subdomains,
                           std::vector<double> pressures)
    : problem_(layout.problem()),
      subdomains_(subdomains),
      map_(prepared_map(layout, subdomains)),
      guesses_(1) {
  double given = 0;  // a start at the level of the boundaries, which may be far from zero
  for (const Boundary& boundary : problem_.boundaries) {
    if (boundary.pressure && std::isfinite((*boundary.pressure)(layout.bounds().centre())))
      given = (*boundary.pressure)(layout.bounds().centre());
  }
  pressures.resize(map_.partition().whole_size(), given);
  guesses_[0] = map_.partition().own(pressures);
  find_floating_parts();
  map_.begin_step(0, false);
}

void FlowCoupling::find_floating_parts() {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const std::span<FloatingPart> hosted = subdomain(k).floating_parts();
    const std::size_t count = ranks::sum(hosted.size());
    for (std::size_t i = 0; i < count; ++i)
      floating_.push_back({k, hosted.empty() ? nullptr : &hosted[i], {}, {}});
  }
  if (floating_.empty()) return;
  std::vector<SamplePoint> own;
  for (std::size_t unknown = 0; unknown < map_.unknowns(); ++unknown)
    own.push_back({map_.donor_of(unknown), map_.place_of(unknown)});
  const std::size_t first = ranks::starts(own.size())[ranks::self()];
  std::vector<double> found;  // one more than the island's number
  for (const SamplePoint& sample : ranks::concatenated(own)) {
    const FloatingPart* part = subdomain(sample.subdomain).floating_part_at(sample.at);
    const auto place = std::ranges::find(floating_, part, &Floating::hosted) - floating_.begin();
    found.push_back(part != nullptr ? static_cast<double>(place + 1) : 0);
  }
  ranks::sum_in_place(found);
  for (std::size_t unknown = 0; unknown < own.size(); ++unknown) {
    if (const auto number = static_cast<std::size_t>(found[first + unknown]); number > 0)
      floating_[number - 1].unknowns.push_back(unknown);
  }
}

FlowCoupling::Miss FlowCoupling::run(const SolverControls& controls, std::vector<double>& mapped) {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) subdomain(k).set_controls(controls);
  map_.run(guesses_);
  const std::vector<double>& guess = guesses_[0];
  mapped = map_.mapped(0, guess);
  Miss miss;
  // An island keeps the level that was guessed for it, and rises by what it cannot get rid of.
  for (auto& [unused, hosted, part, unknowns] : floating_) {
    part = hosted != nullptr ? *hosted : FloatingPart{};
    std::array sums{part.conductance, part.surplus, 0.0, static_cast<double>(unknowns.size())};
    for (const std::size_t k : unknowns) sums[2] += guess[k] - mapped[k];
    ranks::sum_in_place(sums);
    part = {sums[0], sums[1], sums[2] / std::max(1.0, sums[3])};
    if (hosted != nullptr) hosted->level = part.level;
    for (const std::size_t k : unknowns) mapped[k] += part.level + part.surplus / part.conductance;
    miss.volume += std::abs(part.surplus);
  }
  Totals pressures;
  double through = 0;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const StepOutput& output = map_.output(k, 0);
    if (std::ranges::count(floating_, k, &Floating::subdomain) == 0)
      pressures = pressures + output.totals;
    for (const double rate : output.outward) through += std::abs(rate);
  }
  for (std::size_t k = 0; k < guess.size(); ++k) {
    pressures = pressures + Totals::of(mapped[k], 1);
    miss.pressure = std::max(miss.pressure, std::abs(mapped[k] - guess[k]));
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

void FlowCoupling::converge(SolverControls controls) {
  const double wanted = controls.tolerance;
  accelerator_.begin_step(true);
  std::vector<double> mapped;
  double worst = map_.partition().whole_size() == 0 ? 0 : controls.inertia ? 1e-2 : 1;
  for (int iterations = 0; iterations < most_iterations; ++iterations) {
    // Lattices need be no better than the sweep that they serve.
    controls.tolerance = std::clamp(1e-3 * worst, std::min(wanted, 1e-3), 1e-3);
    const Miss miss = run(controls, mapped);
    worst = std::max(miss.pressure, miss.volume);
    if (worst <= 10 * wanted && controls.tolerance <= wanted) return;
    guesses_[0] = accelerator_.improve(guesses_[0], mapped, 1e-14 * miss.range);
  }
  throw RunError(
      fmt::format("the flow did not converge: after {} sweeps its subdomains disagree by {:.2g}, "
                  "and {:g} is allowed; widen the overlap or raise flow.tolerance",
                  most_iterations, worst, 10 * wanted));
}

void FlowCoupling::solve() {
  if (!problem_.has_lattice()) {
    converge({std::min(problem_.fluid->tolerance, 1e-11), false, false});
    return;
  }
  converge({1e-3, false, false});
  converge({problem_.fluid->tolerance, true, false});
}

// Only the islands' levels move now, and all is linear in them.
void FlowCoupling::project() {
  const std::vector<double> base = guesses_[0];
  std::vector<double> shifts(floating_.size());
  std::vector<double> mapped;
  QuasiNewton accelerator;
  accelerator.begin_step(false);
  for (std::size_t iterations = 0;
       run({0, true, true}, mapped).volume > 1e-11 && iterations < 2 * shifts.size() + 4;
       ++iterations) {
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
