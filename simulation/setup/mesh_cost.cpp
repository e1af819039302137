#include "simulation/setup/mesh_cost.hpp"

#include <algorithm>
#include <cmath>

#include "core/machine/memory.hpp"

// Times are seconds on one core. They serve only to choose a solver, so only their ratios matter.
namespace poreweave {
namespace {

struct System {
  int dimension = 0;
  double unknowns = 0;
  double entries = 0;  // of the matrix
  double fill = 0;     // the entries of one triangular factor
  double flops = 0;    // to make that
};

/// Adds the fill and the flops of a factorisation by nested dissection, on a box of `nodes`. Each
/// separator is a dense block, coupled to the separators that border its part.
void add_factor(Point nodes, System& system) {
  Point parts{1, 1, 1};
  while (std::ranges::max(nodes) > 1) {
    const double volume = nodes[0] * nodes[1] * nodes[2];
    const auto longest = std::ranges::max_element(nodes) - nodes.begin();
    const double separator = volume / nodes[longest];
    double border = 0;
    for (int axis = 0; axis < 3; ++axis) border += 2 * (1 - 1 / parts[axis]) * volume / nodes[axis];
    const double count = parts[0] * parts[1] * parts[2];
    system.fill += count * separator * (separator / 2 + border);
    system.flops += count * separator * (separator * separator / 3 + border * (separator + border));
    nodes[longest] = std::max(1.0, (nodes[longest] - 1) / 2);
    parts[longest] *= 2;
  }
  system.fill = std::max(system.fill, system.entries / 2);
}

System system_of(const MeshSize& size, int order) {
  const ReferenceCell& cell = reference_cell(size.type);
  const int dimension = cell.dimension;
  const double cells_a_box = static_cast<double>(simplex_vertices(tensor_type(dimension)).size()) /
                             static_cast<double>(simplex_vertices(size.type).size());
  const double boxes = size.cells / cells_a_box;
  const double scale =
      std::pow(boxes / Box{{}, size.proportions}.volume(dimension), 1.0 / dimension);
  Point nodes{1, 1, 1};
  for (int axis = 0; axis < dimension; ++axis)
    nodes[axis] = order * scale * size.proportions[axis] + 1;
  System system{dimension, nodes[0] * nodes[1] * nodes[2]};
  system.entries = system.unknowns * std::pow(order + 2, dimension) *
                   (cell.simplex ? std::pow(0.75, dimension - 1) : 1);
  add_factor(nodes, system);
  return system;
}

struct SolverCost {
  double prepare = 0;  // seconds a matrix
  double solve = 0;    // seconds a right side
  double memory = 0;   // bytes that it holds
  double peak = 0;     // further bytes, while it is prepared

  [[nodiscard]] double seconds(double matrices, double solves) const {
    return matrices * prepare + solves * solve;
  }
};

// LU has two triangles, and TriangularFactor copies both while UMFPACK still holds them.
SolverCost direct(const System& system, bool symmetric) {
  const double triangles = symmetric ? 1 : 2;
  const double ordering = system.dimension == 1 ? 2e-7 : symmetric ? 5e-7 : 1.8e-6;
  return {ordering * system.entries + triangles * (6e-8 * system.fill + 6e-11 * system.flops),
          1.6e-9 * system.fill + 2e-8 * system.unknowns,
          11 * triangles * system.fill + 16 * system.entries,
          (symmetric ? 0 : 28 * system.fill) + 40 * system.entries};
}

/// What is asked of an iterative solver.
struct Task {
  bool is_flow;
  double iterations;  // typically
  double tolerance;
};

constexpr Task step_task{false, 12, 1e-10};
constexpr Task limiter_task{false, 3, 1e-5};  // it only guides the limiter
constexpr Task flow_task{true, 70, 1e-12};    // a residual acts as a source of water

SolverCost iterative(const System& system, const Task& task) {
  const double iteration = (task.is_flow ? 1.5e-9 : 4e-9) * system.entries +
                           (task.is_flow ? 8e-8 : 3e-8) * system.unknowns;
  return {4e-8 * system.entries, task.iterations * iteration,
          16 * system.entries + 100 * system.unknowns, 12 * system.entries};
}

struct Usage {
  double matrices;
  double solves;
  double copies;  // that are held at once
};

/// Chooses the faster solver, unless the factors would not fit in memory. Small systems are always
/// factorised. An iterative solve falls back on factors once it has cost a few times as much.
SolverChoice choose(Solver wish, const System& system, const Task& task, const SolverCost& factors,
                    const Usage& usage) {
  SolverChoice choice{.iterative = wish != Solver::direct, .tolerance = task.tolerance};
  if (wish != Solver::automatic) return choice;
  if (system.dimension == 1 || system.unknowns < 5000) return {};
  if (usage.copies * factors.memory + factors.peak > 0.7 * machine_memory()) return choice;
  const double ratio = factors.seconds(usage.matrices, usage.solves) /
                       iterative(system, task).seconds(usage.matrices, usage.solves);
  return {ratio > 1, static_cast<int>(std::clamp(3 * ratio * task.iterations, 50.0, 1000.0)), true,
          task.tolerance};
}

/// The number of sets of species that share their matrices.
double count_matrix_sets(const Problem& problem) {
  double count = 0;
  for (auto one = problem.species.begin(); one != problem.species.end(); ++one) {
    const auto is_alike = [&](const Species& earlier) { return earlier.moves_like(*one); };
    count += one->mobile && std::none_of(problem.species.begin(), one, is_alike) ? 1 : 0;
  }
  return count;
}

/// The share of the steps before which the walls, the flow or the step's length change.
double share_of_changes(const Problem& problem) {
  if (problem.mechanism.moves_walls()) return 1;
  const std::vector<Expression> terms =
      problem.flow ? problem.flow->time_terms() : std::vector<Expression>{};
  const long stride = 1 + problem.steps / 10'000;
  double changes = 0;
  for (long step = 1; step < problem.steps; step += stride) {
    const auto done = static_cast<double>(step);
    if (problem.step_share(step) != problem.step_share(step - 1) ||
        conditions_differ(terms, problem.time(done - 0.5), problem.time(done + 0.5)))
      changes += static_cast<double>(stride);
  }
  return changes / static_cast<double>(problem.steps);
}

}  // namespace

MeshSize size_of(const Mesh& mesh) {
  Box all;
  Point edges;
  std::array<std::size_t, cell_types> counts{};
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell) {
    const Box bounds = mesh.bounds(cell);
    all.include(bounds);
    edges += bounds.size();
    ++counts[static_cast<int>(mesh.cells[cell].type)];
  }
  MeshSize size{static_cast<CellType>(std::ranges::max_element(counts) - counts.begin()),
                static_cast<double>(mesh.cells.size()),
                {}};
  for (int axis = 0; axis < mesh.dimension; ++axis)
    size.proportions[axis] = all.size()[axis] / edges[axis];
  return size;
}

MeshCost mesh_cost(const Problem& problem, const MeshSettings& settings, const MeshSize& size) {
  const System system = system_of(size, settings.order);
  const double matrix_sets = count_matrix_sets(problem);
  const auto species = static_cast<double>(problem.species.size());
  const bool coupled = problem.subdomains.size() > 1;
  const bool limited = settings.stabilization == Stabilization::automatic && problem.has_flow();

  const double substeps = static_cast<double>(problem.steps) * settings.substeps;
  const double changes = share_of_changes(problem) * static_cast<double>(problem.steps);
  // Moving walls change a matrix so little that its factors stay.
  const double rebuilds = problem.flow_varies_in_time()
                              ? substeps
                              : 1 + (problem.changes_between_steps() ? changes : 0);

  MeshCost cost;
  const SolverCost factors = direct(system, !problem.has_flow());
  const Usage usage{rebuilds * matrix_sets, (substeps + 2) * species * (coupled ? 10 : 1),
                    2 * matrix_sets};
  cost.transport = choose(settings.solver, system, step_task, factors, usage);
  cost.limiter = choose(settings.solver, system, limiter_task, factors, usage);
  const SolverCost step = cost.transport.iterative ? iterative(system, step_task) : factors;
  const SolverCost low = !limited                 ? SolverCost{}
                         : cost.limiter.iterative ? iterative(system, limiter_task)
                                                  : factors;
  const double functions = lagrange_basis(size.type, settings.order).size();

  const double mesh = size.cells * (330 + 12 * functions) + 100 * system.unknowns;
  const double limiter =
      limited
          ? (8 * matrix_sets + 12 + 4 * static_cast<double>(problem.limiter_groups()[0].size())) *
                system.entries
          : 0;
  cost.memory = mesh + matrix_sets * (24 * system.entries + step.memory + low.memory) +
                std::max({limiter, step.peak - low.memory, low.peak}) +
                160 * species * system.unknowns;
  if (!problem.flow) return cost;

  const double flow_solves = (coupled ? 20 : 1) * (1 + changes);
  const SolverCost flow_factors = direct(system, true);
  cost.flow = choose(settings.solver, system, flow_task, flow_factors, {1, flow_solves, 1});
  const SolverCost flow = cost.flow.iterative ? iterative(system, flow_task) : flow_factors;
  const double flow_memory = 12 * system.entries + flow.memory;
  cost.memory = std::max(mesh + flow_memory + flow.peak,
                         cost.memory + (problem.changes_between_steps() ? flow_memory : 0));
  return cost;
}

}  // namespace poreweave
