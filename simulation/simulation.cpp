#include "simulation/simulation.hpp"

#include <fmt/format.h>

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
    state_.counters.flow_solves = problem_.flow ? 1 : 0;
    state_.counters.flow_seconds = clock.seconds();
    build();
  }
  model_->prepare();
  model_->couple();
  for (std::size_t s = 0; s < problem_.species.size(); ++s)
    state_.balances.push_back(initial_balance(model_->map().sums(s)));
  read();
}

void Simulation::resume(const std::filesystem::path& checkpoint, OutputState& output) {
  model_.reset();
  const auto fields = [&] {
    if (state_.steps > problem_.steps) {
      throw InputError("--resume",
                       fmt::format("the checkpoint is at t = {:g}, which is past time.end",
                                   problem_.time(static_cast<double>(state_.steps))));
    }
    build();
    model_->prepare();
    return model_->stored_fields();
  };
  const auto history = [&] {
    model_->couple();
    return model_->schwarz().stored();
  };
  read_checkpoint(checkpoint, {problem_, state_, fields, history, output});
  read();
}

void Simulation::draft_checkpoint(const std::filesystem::path& path, OutputState& output) {
  poreweave::draft_checkpoint(path, {problem_, state_, [&] { return model_->stored_fields(); },
                                     [&] { return model_->schwarz().stored(); }, output});
}

void Simulation::advance() {
  state_.last_iterations = model_->schwarz().advance();
  ++state_.steps;
  state_.counters.iterations += state_.last_iterations;
  state_.counters.max_iterations = std::max(state_.counters.max_iterations, state_.last_iterations);
  for (std::size_t s = 0; s < state_.balances.size(); ++s)
    add_step(model_->map().sums(s), problem_.step(),
             std::ranges::count(problem_.mechanism.species(), s) > 0, state_.balances[s]);
  std::vector<double> seconds;
  for (std::size_t k = 0; k < subdomains().size(); ++k)
    seconds.push_back(model_->map().take_seconds(k));
  const std::vector<double> all = ranks::gather_alike(seconds);
  for (std::size_t k = 0; k < all.size(); ++k)
    seconds[k % seconds.size()] = std::max(seconds[k % seconds.size()], all[k]);
  for (std::size_t k = 0; k < seconds.size(); ++k) state_.subdomains[k].seconds += seconds[k];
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
  for (const auto& subdomain : subdomains())
    due = (subdomain->solid() != nullptr && subdomain->solid()->evolve()) || due;
  if (!due) return;

  std::vector<SubdomainState>& next = state_.subdomains;
  // Meshes carry their whole state over. Lattices go on from their concentrations.
  std::vector<std::array<std::vector<double>, 2>> states(next.size());
  for (std::size_t k = 0; k < next.size(); ++k) {
    if (next[k].grid) continue;
    const auto mesh = std::get<StoredMesh>(subdomains()[k]->stored());
    states[k][0].assign(mesh.values.begin(), mesh.values.end());
    states[k][1].assign(mesh.reaction_rates.begin(), mesh.reaction_rates.end());
  }
  model_.reset();

  if (problem_.flow) {
    const Stopwatch clock;
    const bool stale = std::ranges::any_of(
        state_.subdomains, [](const SubdomainState& state) { return state.flow_staleness >= 1; });
    update_flow(problem_, state_, backend_, stale ? FlowWork::solve : FlowWork::project);
    state_.counters.flow_solves += stale ? 1 : 0;
    state_.counters.flow_seconds += clock.seconds();
  }
  build();
  model_->prepare();
  for (std::size_t k = 0; k < next.size(); ++k) {
    if (next[k].grid) continue;
    const auto mesh = std::get<StoredMesh>(subdomains()[k]->stored());
    std::ranges::copy(states[k][0], mesh.values.begin());
    std::ranges::copy(states[k][1], mesh.reaction_rates.begin());
  }
  model_->couple();
}

void Simulation::read() {
  diagnostics_.steps = model_->schwarz().steps();
  diagnostics_.time = model_->schwarz().time();
  diagnostics_.iterations = state_.last_iterations;
  diagnostics_.balances = state_.balances;
  diagnostics_.probes = model_->probes();
  diagnostics_.solids.clear();
  diagnostics_.permeabilities.clear();
  for (std::size_t k = 0; k < subdomains().size(); ++k) {
    const auto& flow = state_.subdomains[k].flow;
    const EvolvingSolid* solid = subdomains()[k]->solid();
    diagnostics_.solids.push_back(solid != nullptr ? std::optional(solid->measure())
                                                   : std::nullopt);
    diagnostics_.permeabilities.push_back(flow ? flow->permeability : std::nullopt);
  }
}

std::optional<double> Simulation::max_error(std::size_t subdomain, std::size_t species) const {
  const std::optional<Expression>& exact = problem_.species[species].exact;
  if (!exact) return std::nullopt;
  const std::vector<double> found = subdomains()[subdomain]->fields().get(species)();
  const std::vector<double> expected =
      exact->at(subdomains()[subdomain]->fields().positions(), diagnostics_.time);
  double error = 0;
  for (std::size_t k = 0; k < found.size() && std::isfinite(error); ++k) {
    const double miss = std::abs(found[k] - expected[k]);
    error = std::isfinite(miss) ? std::max(error, miss) : miss;  // a maximum would hide it
  }
  return ranks::max(error);
}

void Simulation::update(Results& results) const {
  results.last = diagnostics_;
  static_cast<RunCounters&>(results) = state_.counters;
  results.mean_iterations = static_cast<double>(state_.counters.iterations) /
                            static_cast<double>(std::max(1L, diagnostics_.steps));
  results.warnings = state_.warnings;
}

Results Simulation::results(Status status) const {
  Results results;
  results.subdomains.resize(state_.subdomains.size());
  update(results);
  results.status = status;
  results.device = backend_.name;
  results.fluid_rates.resize(problem_.boundaries.size());
  if (!model_ || !model_->started()) return results;  // it failed while it was being built again
  for (std::size_t k = 0; k < subdomains().size(); ++k) {
    results.subdomains[k].description = description(k);
    results.subdomains[k].seconds = state_.subdomains[k].seconds;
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
