#include "simulation/stepping/simulation.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/stopwatch.hpp"
#include "simulation/checks/data_bounds.hpp"
#include "simulation/checks/diagnostics.hpp"
#include "simulation/flow/boundary_flow.hpp"
#include "simulation/flow/domain_flow.hpp"
#include "simulation/media/media.hpp"
#include "simulation/setup/decomposition.hpp"
#include "simulation/setup/meshing.hpp"
#include "simulation/setup/sorbent.hpp"
#include "simulation/setup/subcell_data.hpp"
#include "simulation/setup/window_shapes.hpp"

namespace poreweave {

Simulation::Simulation(Problem problem, ComputeBackend backend)
    : problem_(with_lattices_joined(std::move(problem))),
      backend_(std::move(backend)),
      flow_terms_(problem_.flow ? problem_.flow->time_terms() : std::vector<Expression>{}),
      state_(decompose(problem_)),
      controller_(problem_, state_) {
  if (!backend_.warning.empty()) state_.warnings.add("device", {backend_.warning});
  state_.clock.step_share = problem_.step_share(0);
  freeze_flow_conditions(0);
  controller_.limit_exchanges();
  build();
  collect_warnings(problem_, *model_, state_);
}

bool Simulation::freeze_flow_conditions(long step) {
  const double middle = problem_.time(static_cast<double>(step) + 0.5);
  const double before = std::exchange(flow_time_, middle);
  if (!problem_.flow || (state_.flow && !conditions_differ(flow_terms_, before, middle)))
    return false;
  state_.flow = problem_.flow->frozen_at(middle);
  return true;
}

void Simulation::apply_changes() {
  state_.clock.step_share = problem_.step_share(state_.steps);
  try {
    if (!freeze_flow_conditions(state_.steps)) return follow_clock();
    if (flow_) flow_->set_conditions();
    state_.flow_is_stale = true;
    renew_flow(true);
    if (state_.flow->is_renewed_often) return;
    measure_permeabilities();
    collect_subdomain_warnings(*model_, state_);
  } catch (const InputError& error) {
    throw RunError(fmt::format("in the step from t = {:g}: {}", diagnostics_.time, error.what()));
  }
}

void Simulation::renew_flow(bool between_steps) {
  solve_flow();
  if (between_steps) controller_.limit_exchanges();
  describe_flow();
  collect_seconds();
  model_->update();
  collect_warnings(problem_, *model_, state_);
}

void Simulation::describe_flow() {
  state_.recirculates = recirculating_outflows(problem_, state_);
  if (state_.subdomains[0].flow && state_.subdomains.has_windows() && problem_.is_transient())
    state_.mean_square_speed = mean_square_pore_speed(state_);
}

void Simulation::build() {
  find_sorbents(problem_, state_);
  describe_flow();
  model_ = std::make_unique<Model>(problem_, state_, backend_, concurrent());
}

bool Simulation::concurrent() const {
  const CouplingSettings& coupling = problem_.coupling;
  if (coupling.schedule != Schedule::automatic) return coupling.schedule == Schedule::concurrent;
  // A fixed count of iterations may stop short of convergence. The result would then depend on the
  // schedule, and so on the device.
  return backend_.frees_the_cpu && !coupling.iterations;
}

void Simulation::start() {
  const bool upscales =
      std::ranges::any_of(problem_.subdomains, [](const SubdomainSettings& settings) {
        return settings.mesh() != nullptr && settings.mesh()->medium;
      });
  if (upscales || problem_.flow) {
    const Stopwatch clock;
    model_.reset();
    MediaSolves solves = upscale_media(problem_, state_, backend_);
    solve_flow();
    measure_permeabilities();
    if (!problem_.renews_flow()) flow_.reset();
    upscale_dispersion(problem_, state_, std::move(solves), backend_);
    state_.counters.flow_seconds = clock.seconds();
    controller_.limit_exchanges();
    build();
    collect_warnings(problem_, *model_, state_);
  }
  model_->prepare();
  if (problem_.phreeqc) {
    geochemistry_.emplace(problem_, subdomains()).start(subdomains(), state_);
    model_->prepare();
  }
  model_->couple();
  open_balances();
  include_fields(problem_, subdomains(), state_);
  if (problem_.mode == TimeMode::quasi_steady) {
    include_next_step(problem_, subdomains(), state_);
    reach_steady_state(0);
    open_balances();
  }
  diagnostics_ = diagnose(problem_, *model_, state_);
}

void Simulation::open_balances() {
  state_.balances.clear();
  for (std::size_t s = 0; s < problem_.species.size(); ++s)
    state_.balances.push_back(initial_balance(model_->map().sums(s)));
}

void Simulation::solve_flow() {
  if (!problem_.flow) return;
  const Stopwatch clock;
  if (!flow_)
    flow_.emplace(*state_.flow, state_, backend_,
                  problem_.renews_flow() && !problem_.moves_walls());
  const bool stale =
      state_.flow_is_stale ||
      std::ranges::any_of(state_.subdomains.lattices(),
                          [](const LatticeState& lattice) { return lattice.flow_staleness >= 1; });
  stale ? flow_->solve() : flow_->project();
  state_.flow_is_stale = false;
  state_.counters.flow_seconds += clock.seconds();
}

void Simulation::measure_permeabilities() {
  if (!flow_) return;
  const Stopwatch clock;
  flow_->measure_permeabilities();
  state_.counters.flow_seconds += clock.seconds();
}

void Simulation::resume(const std::filesystem::path& checkpoint, OutputState& output) {
  model_.reset();
  const auto fields = [&] {
    if (state_.steps > problem_.steps) {
      throw InputError("--resume",
                       fmt::format("the checkpoint is at t = {:g}, which is past time.end",
                                   problem_.time(static_cast<double>(state_.steps))));
    }
    state_.clock.step_share = problem_.step_share(std::max(0L, state_.steps - 1));
    freeze_flow_conditions(std::max(0L, state_.steps - 1));
    state_.flow_is_stale = false;
    restore_media(problem_, state_);
    build();
    model_->prepare();
    return model_->stored_fields();
  };
  const auto history = [&] {
    model_->couple();
    return model_->stored_history();
  };
  std::string cells;
  read_checkpoint(checkpoint, {problem_, state_, fields, history, output, cells});
  if (problem_.phreeqc)
    geochemistry_.emplace(problem_, subdomains())
        .restore(cells, subdomains(), problem_.time(static_cast<double>(state_.steps)), state_);
  collect_warnings(problem_, *model_, state_);
  if (state_.limits.empty()) include_fields(problem_, subdomains(), state_);
  diagnostics_ = diagnose(problem_, *model_, state_);
}

CheckpointContents Simulation::checkpoint_contents(OutputState& output, std::string& cells) {
  if (state_.layout != 0) throw RunError("a checkpoint cannot hold cells that were switched");
  if (geochemistry_) cells = geochemistry_->dump();
  return {problem_,
          state_,
          [this] { return model_->stored_fields(); },
          [this] { return model_->stored_history(); },
          output,
          cells};
}

void Simulation::draft_checkpoint(const std::filesystem::path& path, OutputState& output) {
  std::string cells;
  poreweave::draft_checkpoint(path, checkpoint_contents(output, cells));
}

std::function<void()> Simulation::hold_checkpoint(const std::filesystem::path& path,
                                                  OutputState& output) {
  std::string cells;
  return poreweave::hold_checkpoint(path, checkpoint_contents(output, cells));
}

void Simulation::set_field(std::size_t subdomain, std::size_t species,
                           std::span<const double> values) {
  PW_ASSERT(species < problem_.species.size() && !state_.balances.empty());
  FieldView& fields = subdomains()[subdomain]->fields();
  if (const std::size_t unknowns = fields.volumes().size(); values.size() != unknowns)
    throw InputError(
        state_.subdomains[subdomain].origin,
        fmt::format("it has {} unknowns, and was given {} values", unknowns, values.size()));
  fields.set(species, values);
  model_->read_fields();
  account_for_jump();
}

void Simulation::switch_cells(const std::string& mesh_name, std::vector<bool> is_on) {
  const std::size_t subdomain = state_.subdomains.number_of(mesh_name).value();
  PW_ASSERT(state_.subdomains[subdomain].mesh() != nullptr);
  if (geochemistry_) throw RunError("PHREEQC cannot follow cells that are switched");
  PW_ASSERT(std::ranges::count(is_on, true) > 0);
  const std::vector<KeptMeshFields> fields = model_->mesh_fields();
  collect_seconds();
  flow_.reset();
  MeshState& switched = *state_.subdomains[subdomain].mesh();
  set_cells({switched.cells.whole(), std::move(is_on)}, switched);
  for (MeshState& mesh : state_.subdomains.meshes()) {
    if (&mesh != &switched)
      set_cells(mesh.cells, mesh);  // the survey starts from the case's material
  }
  ++state_.layout;
  ++state_.geometry_updates;
  survey_data(problem_, state_);
  restore_media(problem_, state_);
  state_.flow_is_stale = true;
  state_.flow_pressures.interfaces.clear();
  solve_flow();
  describe_flow();
  model_->update_layout(fields);
  collect_warnings(problem_, *model_, state_);
  account_for_jump();
}

void Simulation::account_for_jump() {
  for (std::size_t s = 0; s < state_.balances.size(); ++s)
    add_jump(model_->map().sums(s), state_.balances[s]);
  include_fields(problem_, subdomains(), state_);
  diagnostics_ = diagnose(problem_, *model_, state_);
}

void Simulation::update(Results& results) const {
  static_cast<RunCounters&>(results) = state_.counters;
  results.last = diagnostics_;
  results.mean_iterations =
      static_cast<double>(results.iterations) / static_cast<double>(std::max(1L, state_.steps));
  results.warnings = state_.warnings.lines();
}

Results Simulation::results(Status status) const {
  Results results;
  update(results);
  results.status = status;
  results.device = backend_.name;
  measure(problem_, *model_, state_, results);
  return results;
}

}  // namespace poreweave
