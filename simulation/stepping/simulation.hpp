// A problem on its way through time. It owns the run's state, and the time.
#pragma once

#include "core/run/results.hpp"
#include "io/checkpoint/format.hpp"
#include "simulation/flow/flow_solver.hpp"
#include "simulation/model/model.hpp"
#include "simulation/stepping/geochemistry.hpp"
#include "simulation/stepping/steady_steps.hpp"
#include "simulation/stepping/step_controller.hpp"

namespace poreweave {

/// Call `start` or `resume` once, and then `advance` until it is `done`. All ranks make each call
/// together.
class Simulation {
 public:
  /// Builds and checks everything, but allocates no lattice and solves nothing. Throws InputError.
  Simulation(Problem problem, ComputeBackend backend);
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const ComputeBackend& backend() const { return backend_; }
  /// They are built anew by `start` and `resume`.
  [[nodiscard]] const Subdomains& subdomains() const { return model_->subdomains(); }
  [[nodiscard]] Description description(std::size_t subdomain) const {
    return model_->description(subdomain);
  }

  [[nodiscard]] const RunState& state() const { return state_; }
  /// Whether meshes solve while lattices run.
  [[nodiscard]] bool concurrent() const;

  /// Looks for what is wrong with the input of a solved flow or of PHREEQC, and solves nothing.
  void check_flow() {
    if (problem_.phreeqc) const Geochemistry cells(problem_, subdomains());
    if (problem_.flow) FlowSolver(*state_.flow, state_, backend_).check();
  }
  /// Upscales, solves the flow, and makes the initial state. This and all below throw RunError.
  void start();
  /// In place of `start`: reads the state from a checkpoint. It also throws InputError.
  void resume(const std::filesystem::path& checkpoint, OutputState& output);
  void draft_checkpoint(const std::filesystem::path& path, OutputState& output);
  /// See poreweave::hold_checkpoint.
  std::function<void()> hold_checkpoint(const std::filesystem::path& path, OutputState& output);
  /// Takes one step of the problem.
  void advance();
  /// Sets a species between two steps. Each rank gives `values` for its own unknowns. The change of
  /// mass counts as produced. Throws InputError for a wrong number of values.
  void set_field(std::size_t subdomain, std::size_t species, std::span<const double> values);
  /// Between two steps, on all ranks: `is_on` is by cell of that subdomain's whole mesh. Unknowns
  /// that stay keep their state, and new ones start from the case's initial values. The change of
  /// mass counts as produced. Neither PHREEQC nor a checkpoint can follow that. Throws InputError
  /// if the subdomains would no longer overlap as they must, and the run then cannot go on.
  void switch_cells(const std::string& mesh_name, std::vector<bool> is_on);
  [[nodiscard]] bool done() const { return state_.steps >= problem_.steps; }
  [[nodiscard]] const StepDiagnostics& diagnostics() const { return diagnostics_; }
  /// The errors against exact solutions are measured only for the status `completed`.
  [[nodiscard]] Results results(Status status = Status::completed) const;
  /// Brings earlier results up to the last whole step. It asks no other rank, so it works after a
  /// failure.
  void update(Results& results) const;

 private:
  /// Fixes the flow's conditions at the middle of step number `step`. Returns whether they changed.
  bool freeze_flow_conditions(long step);
  /// Before a step: updates the model for a new length of step, or new conditions of the flow.
  void apply_changes();
  /// Solves the flow again, and updates the model. The exchanges may change only `between_steps`.
  void renew_flow(bool between_steps);
  /// Sets what the RunConditions say of the flow.
  void describe_flow();
  void build();
  void solve_flow();
  void measure_permeabilities();
  void open_balances();
  /// After fields were changed from outside: updates the balances, the bounds and the diagnostics.
  void account_for_jump();
  CheckpointContents checkpoint_contents(OutputState& output, std::string& cells);

  /// What a step has done so far. The state takes it only once the step is whole.
  struct Progress {
    std::vector<SpeciesBalance> balances;
    int iterations = 0;
  };

  // In stepping.cpp.
  void advance_transient(Progress& progress);
  /// Updates the model, if the run's clock is not the one that it has.
  void follow_clock();
  void collect_seconds();
  void react_by_phreeqc(Progress& progress);
  /// Solves for the steady concentrations at time t, and sets the fields and the walls' pace.
  SteadyState reach_steady_state(double t);
  void advance_quasi_steady(Progress& progress);
  /// The greatest EvolvingSolid::movement, over all subdomains and ranks.
  [[nodiscard]] double wall_movement() const;
  /// Converts the nodes whose solid is gone or full. If any was converted, it renews the flow and
  /// the model, and returns true.
  bool update_geometry(std::span<SpeciesBalance> balances, bool between_steps);

  const Problem problem_;
  ComputeBackend backend_;
  std::vector<Expression> flow_terms_;  // see FlowProblem::time_terms
  double flow_time_ = 0;                // of the state's conditions
  RunState state_;
  StepController controller_;
  std::optional<FlowSolver> flow_;  // kept only if the flow can change
  std::unique_ptr<Model> model_;
  std::optional<Geochemistry> geochemistry_;

  StepDiagnostics diagnostics_;
};

}  // namespace poreweave
