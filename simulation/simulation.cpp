#include "simulation/simulation.hpp"

#include "core/error.hpp"
#include "core/flow/solved_flow.hpp"
#include "core/grid/slabs.hpp"
#include "core/stopwatch.hpp"
#include "coupling/layout_overlap.hpp"
#include "numerics/lbm/transport/subdomain.hpp"
#include "simulation/boundary_flow.hpp"
#include "simulation/decomposition.hpp"
#include "simulation/flow.hpp"
#include "simulation/upscaling.hpp"

namespace poreweave {
namespace {

/// What a run changes in a subdomain's settings: its upscaled medium, its flow and its pores.
void serialize_settings(Archive& archive, const Problem& problem, const SubdomainSettings& given,
                        SubdomainState& settings) {
  if (given.mesh() != nullptr && given.mesh()->sample) {
    Upscaled& medium = archive.restores() ? settings.upscaled.emplace() : *settings.upscaled;
    archive(medium.porosity, medium.permeability, medium.formation_factor);
    settings.material.adopt(medium, problem.dimension);
  }
  if (settings.grid && problem.mechanism.moves_walls()) {
    Grid grid = *settings.grid;
    serialize_pores(archive, grid);
    archive(settings.flow_staleness);
    if (archive.restores()) settings.grid = std::make_shared<Grid>(std::move(grid));
  }
  if (!problem.flow) return;
  if (archive.restores()) settings.flow = std::make_shared<SolvedFlow>();
  auto& flow = const_cast<SolvedFlow&>(*settings.flow);  // only read, unless it was just made
  if (settings.grid) {
    flow.serialize_split(
        archive, archive.restores() ? settings.topology().nodes() : flow.fields.pressure.size(),
        problem.dimension);
    return;
  }
  archive(flow.fluid_rates);
  archive.hosted(*settings.host, [&](Archive& its) {
    its(flow.fields.pressure, flow.fields.velocity, flow.leaving, flow.leaving_covered);
  });
}

}  // namespace

Simulation::Simulation(Problem problem, ComputeBackend backend)
    : problem_(std::move(problem)), backend_(std::move(backend)), state_(decompose(problem_)) {
  build();
}

void Simulation::build() {
  model_.reset();
  model_ = std::make_unique<Model>(problem_, state_, backend_, concurrent());
  ++builds_;
  std::vector<std::string> found;
  for (std::size_t k = 0; k < subdomains().size(); ++k) {
    for (const std::string& warning : description(k).warnings)
      found.push_back(problem_.subdomains[k].origin + ": " + warning);
  }
  if (state_.steps > 0) return;  // each would come again, with new figures, as walls move
  check_boundaries(problem_, state_, subdomains(), found);
  for (const std::string& warning : found) {
    if (std::ranges::count(state_.warnings, warning) == 0) state_.warnings.push_back(warning);
  }
}

bool Simulation::concurrent() const {
  const CouplingSettings& coupling = problem_.coupling;
  if (coupling.schedule != Schedule::automatic) return coupling.schedule == Schedule::concurrent;
  // A count that stops short of convergence would give each device an answer of its own.
  return backend_.frees_the_cpu() && !coupling.iterations;
}

void Simulation::check_flow() {
  if (problem_.flow) update_flow(problem_, state_, backend_, FlowWork::check);
}

void Simulation::start() {
  const bool upscales =
      std::ranges::any_of(problem_.subdomains, [](const SubdomainSettings& settings) {
        return settings.mesh() != nullptr && settings.mesh()->sample;
      });
  if (upscales || problem_.flow) {
    const Stopwatch clock;
    model_.reset();
    upscale_media(problem_, state_, backend_);
    if (problem_.flow) update_flow(problem_, state_, backend_, FlowWork::solve);
    so_far_.flow_solves = problem_.flow ? 1 : 0;
    so_far_.flow_seconds = clock.seconds();
    build();
  }
  model_->start();
  start_balances();
  read();
}

/// On the rank that took longest.
double Simulation::seconds(std::size_t subdomain) const {
  return so_far_.subdomains[subdomain].seconds + ranks::max(model_->map().seconds(subdomain));
}

void Simulation::start_balances() {
  so_far_.subdomains.resize(subdomains().size());
  for (std::size_t s = 0; s < problem_.species.size(); ++s)
    balances_.emplace_back(model_->map().sums(s), problem_.boundaries.size(),
                           std::ranges::count(problem_.mechanism.species(), s) > 0);
}

void Simulation::serialize(Archive& archive) {
  archive(diagnostics_.steps, diagnostics_.iterations, so_far_.iterations, so_far_.max_iterations,
          so_far_.flow_solves, so_far_.flow_seconds, state_.interface_pressures, state_.warnings);
  if (archive.restores()) {
    model_.reset();
    state_.steps = diagnostics_.steps;
  }
  for (std::size_t k = 0; k < problem_.subdomains.size(); ++k)
    serialize_settings(archive, problem_, problem_.subdomains[k], state_.subdomains[k]);
  const auto serialize_subdomains = [&] {
    for (std::size_t k = 0; k < subdomains().size(); ++k) {
      const SubdomainState& settings = state_.subdomains[k];
      const auto serialize_state = [&](Archive& its) { subdomains()[k]->serialize(its); };
      settings.host ? archive.hosted(*settings.host, serialize_state) : serialize_state(archive);
    }
  };
  if (archive.restores()) {
    build();
    model_->start(serialize_subdomains);
    start_balances();
  } else {
    serialize_subdomains();
  }
  archive(model_->schwarz());
  for (MassBalance& balance : balances_) archive(balance);
  for (std::size_t k = 0; k < subdomains().size(); ++k) {
    double spent = seconds(k);
    archive(spent);
    if (archive.restores()) so_far_.subdomains[k].seconds = spent;
  }
  read();
}

void Simulation::advance() {
  diagnostics_.iterations = model_->schwarz().advance();
  so_far_.iterations += diagnostics_.iterations;
  so_far_.max_iterations = std::max(so_far_.max_iterations, diagnostics_.iterations);
  for (std::size_t s = 0; s < balances_.size(); ++s)
    balances_[s].enter(model_->map().sums(s), problem_.step());
  read();
  if (!problem_.mechanism.moves_walls()) return;
  try {
    move_walls();
  } catch (const InputError& error) {  // the input was sound, until its pores changed
    throw RunError(std::string("after the walls moved: ") + error.what());
  }
  read();
}

void Simulation::move_walls() {
  bool due = false;
  for (std::size_t k = 0; k < subdomains().size(); ++k)
    due = subdomains()[k]->evolve_solid(LayoutOverlap(model_->layout(), k)) || due;
  if (!due) return;

  std::vector<SubdomainState>& next = state_.subdomains;
  // Meshes carry their whole state over. Lattices go on from their concentrations.
  MemoryArchive states;
  for (std::size_t k = 0; k < next.size(); ++k) {
    so_far_.subdomains[k].seconds = seconds(k);
    subdomains()[k]->move_walls(LayoutOverlap(model_->layout(), k), next[k]);
    if (!next[k].grid) subdomains()[k]->serialize(states);
  }
  model_.reset();

  state_.steps = diagnostics_.steps;
  if (problem_.flow) {
    const Stopwatch clock;
    const bool stale = std::ranges::any_of(
        state_.subdomains, [](const SubdomainState& state) { return state.flow_staleness >= 1; });
    update_flow(problem_, state_, backend_, stale ? FlowWork::solve : FlowWork::project);
    so_far_.flow_solves += stale ? 1 : 0;
    so_far_.flow_seconds += clock.seconds();
  }
  build();
  states.turn_round();
  model_->start([&] {
    for (std::size_t k = 0; k < subdomains().size(); ++k) {
      if (problem_.subdomains[k].mesh() != nullptr) subdomains()[k]->serialize(states);
    }
  });
}

void Simulation::read() {
  diagnostics_.steps = model_->schwarz().steps();
  diagnostics_.time = model_->schwarz().time();
  diagnostics_.balances.clear();
  for (const MassBalance& balance : balances_) diagnostics_.balances.push_back(balance.balance());
  diagnostics_.probes = model_->probes();
  diagnostics_.solids.clear();
  diagnostics_.permeabilities.clear();
  for (std::size_t k = 0; k < subdomains().size(); ++k) {
    const auto& flow = state_.subdomains[k].flow;
    diagnostics_.solids.push_back(subdomains()[k]->description().solid);
    diagnostics_.permeabilities.push_back(flow ? flow->permeability : std::nullopt);
  }
}

std::optional<double> Simulation::max_error(std::size_t subdomain, std::size_t species) const {
  const std::optional<Expression>& exact = problem_.species[species].exact;
  if (!exact) return std::nullopt;
  const std::vector<double> found = subdomains()[subdomain]->snapshot(species)();
  const std::vector<double> expected =
      exact->at(subdomains()[subdomain]->positions(), diagnostics_.time);
  double error = 0;
  for (std::size_t k = 0; k < found.size() && std::isfinite(error); ++k) {
    const double miss = std::abs(found[k] - expected[k]);
    error = std::isfinite(miss) ? std::max(error, miss) : miss;  // a maximum would hide it
  }
  return ranks::max(error);
}

void Simulation::update(Results& results) const {
  results.last = diagnostics_;
  results.flow_seconds = so_far_.flow_seconds;
  results.flow_solves = so_far_.flow_solves;
  results.iterations = so_far_.iterations;
  results.max_iterations = so_far_.max_iterations;
  results.mean_iterations = static_cast<double>(so_far_.iterations) /
                            static_cast<double>(std::max(1L, diagnostics_.steps));
  results.warnings = state_.warnings;
}

Results Simulation::results(Status status) const {
  Results results = so_far_;
  update(results);
  results.status = status;
  results.device = backend_.name;
  results.fluid_rates.resize(problem_.boundaries.size());
  if (!model_ || !model_->started()) return results;  // it failed while it was being built again
  for (std::size_t k = 0; k < subdomains().size(); ++k) {
    results.subdomains[k].description = description(k);
    results.subdomains[k].seconds = seconds(k);
    for (std::size_t s = 0; s < problem_.species.size() && status == Status::completed; ++s) {
      results.subdomains[k].max_error.push_back(max_error(k, s));
    }
  }
  for (std::size_t boundary = 0; boundary < problem_.boundaries.size(); ++boundary) {
    const BoundaryFlow flow =
        boundary_flow(problem_, state_, subdomains(), boundary, diagnostics_.time);
    results.fluid_rates[boundary] = flow.outward - flow.inward;
  }
  return results;
}

}  // namespace poreweave
