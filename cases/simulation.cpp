#include "cases/simulation.hpp"

#include <fmt/format.h>

#include "cases/boundary_flow.hpp"
#include "core/error.hpp"
#include "core/lattice/lattice_subdomain.hpp"
#include "core/trace.hpp"
#include "coupling/neighbours.hpp"
#include "cpu/fem/mesh_subdomain.hpp"

namespace poreweave {
namespace {

Subdomains build_subdomains(const Layout& layout, const Processor& processor) {
  check_overlaps(layout);
  const Problem& problem = layout.problem();
  Subdomains subdomains;
  for (const SubdomainSettings& settings : problem.subdomains) {
    const TraceRange range(settings.name + ": build");
    const Neighbours neighbours(layout, subdomains.size());
    subdomains.push_back(
        settings.mesh() != nullptr
            ? fem::make_mesh_subdomain(problem, settings, neighbours)
            : make_lattice_subdomain(problem, settings, neighbours, processor.engines));
  }
  return subdomains;
}

/// From the finest subdomain that has fluid there.
Tap probe_tap(const Layout& layout, Watchlist& watchlist, const Probe& probe) {
  std::string cause = "lies in no subdomain";
  for (auto subdomain = layout.by_rank().rbegin(); subdomain != layout.by_rank().rend();
       ++subdomain) {
    if (!layout.region(*subdomain).contains(probe.at, layout.tolerance())) continue;
    if (auto tap = watchlist.tap(*subdomain, probe.at, layout.tolerance())) return std::move(*tap);
    cause =
        fmt::format("lies in the solid of \"{}\"", layout.problem().subdomains[*subdomain].name);
  }
  throw InputError(probe.origin, fmt::format("{} {}", to_string(probe.at), cause));
}

}  // namespace

Simulation::Simulation(Problem problem, Processor processor)
    : problem_(std::move(problem)),
      processor_(std::move(processor)),
      layout_(problem_),
      subdomains_(build_subdomains(layout_, processor_)),
      watchlist_(subdomains_),
      transfer_(build_transfer(layout_, subdomains_, watchlist_)),
      warnings_(problem_.notes) {
  for (const Probe& probe : problem_.output.probes)
    probes_.push_back(probe_tap(layout_, watchlist_, probe));
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    for (const std::string& warning : subdomains_[k]->description().warnings) {
      warnings_.push_back(problem_.subdomains[k].origin + ": " + warning);
    }
  }
  check_boundaries(problem_, subdomains_, warnings_);
}

bool Simulation::concurrent() const {
  const CouplingSettings& coupling = problem_.coupling;
  if (coupling.schedule != Schedule::automatic) return coupling.schedule == Schedule::concurrent;
  // A count that stops short of convergence would give each device an answer of its own.
  return processor_.frees_the_cpu() && !coupling.iterations;
}

void Simulation::start() {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const std::string& name = problem_.subdomains[k].name;
    const TraceRange range(name + ": prepare");
    in_subdomain(name, [&] { subdomains_[k]->prepare(watchlist_.watched(k)); });
  }
  sweep_ = std::make_unique<Sweep>(layout_, subdomains_, std::move(transfer_), concurrent());
  schwarz_ = std::make_unique<Schwarz>(problem_, subdomains_, *sweep_);
  for (std::size_t s = 0; s < problem_.species.size(); ++s)
    ledgers_.emplace_back(outputs(s), problem_.boundaries.size());
  read();
}

void Simulation::advance() {
  reading_.iterations = schwarz_->advance();
  sweeps_ += reading_.iterations;
  most_sweeps_ = std::max(most_sweeps_, reading_.iterations);
  for (std::size_t s = 0; s < ledgers_.size(); ++s) ledgers_[s].enter(outputs(s), problem_.step());
  read();
}

std::vector<const StepOutput*> Simulation::outputs(std::size_t species) const {
  std::vector<const StepOutput*> all(subdomains_.size());
  for (std::size_t k = 0; k < all.size(); ++k) all[k] = &sweep_->output(k, species);
  return all;
}

void Simulation::read() {
  reading_.steps = schwarz_->steps();
  reading_.time = schwarz_->time();
  reading_.accounts.clear();
  for (const Ledger& ledger : ledgers_) reading_.accounts.push_back(ledger.account());
  reading_.probes.clear();
  for (const Tap& tap : probes_) {
    std::vector<double>& values = reading_.probes.emplace_back();
    for (std::size_t s = 0; s < ledgers_.size(); ++s) values.push_back(sweep_->read(tap, s));
  }
}

std::optional<double> Simulation::max_error(std::size_t subdomain, std::size_t species) const {
  const std::optional<Expression>& exact = problem_.species[species].exact;
  if (!exact) return std::nullopt;
  const std::vector<double> found = subdomains_[subdomain]->snapshot(species)();
  const std::vector<double> expected =
      exact->at(subdomains_[subdomain]->positions(), reading_.time);
  double error = 0;
  for (std::size_t k = 0; k < found.size(); ++k) {
    if (!std::isfinite(expected[k])) return expected[k];  // a maximum would hide it
    error = std::max(error, std::abs(found[k] - expected[k]));
  }
  return error;
}

Results Simulation::results(const std::string& failure) const {
  Results results;
  results.last = reading_;
  results.failure = failure;
  results.device = processor_.name;
  results.mean_iterations =
      static_cast<double>(sweeps_) / static_cast<double>(std::max(1L, reading_.steps));
  results.max_iterations = most_sweeps_;
  results.warnings = warnings_;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    results.subdomains.push_back({subdomains_[k]->description(), sweep_->seconds(k), {}});
    for (std::size_t s = 0; s < problem_.species.size() && failure.empty(); ++s) {
      results.subdomains.back().max_error.push_back(max_error(k, s));
    }
  }
  for (std::size_t boundary = 0; boundary < problem_.boundaries.size(); ++boundary) {
    const BoundaryFlow flow = boundary_flow(problem_, subdomains_, boundary, reading_.time);
    results.fluid_rates.push_back(flow.outward - flow.inward);
  }
  return results;
}

}  // namespace poreweave
