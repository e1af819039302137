#include "numerics/pore_flow/stokes_flow.hpp"

#include <fmt/format.h>
#include <numeric>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

constexpr long most_iterations = 20'000;  // rock takes a few hundred
/// A lattice of fewer pores is solved to rounding. That costs little, and gives one result on any
/// device and any number of ranks.
constexpr std::size_t most_pores_to_rounding = 5'000;

double inner_product(std::span<const double> a, std::span<const double> b) {
  return ranks::sum(std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
}

}  // namespace

StokesResult solve_stokes(StokesEngine& engine, const StokesLoads& loads, double aim,
                          double tolerance, const FlowProblem& problem) {
  const StokesResult result =
      engine.solve(loads, aim, std::min(problem.max_steps, most_iterations));
  if (result.converged || result.error <= tolerance) return result;
  const bool stalled = result.iterations < problem.max_steps;
  throw RunError(
      fmt::format("the flow did not converge: after {} iterations its error is about {:.2g}, and "
                  "the tolerance is {:g}{}",
                  result.iterations, result.error, tolerance,
                  stalled ? "; is there a wall to resist it?" : ""));
}

StokesFlow::StokesFlow(const FlowSetting& setting, const StokesEngineFactory& make_engine)
    : setting_(setting),
      make_engine_(make_engine),
      speed_unit_(setting.topology.grid().spacing / setting.problem.viscosity),
      grid_(setting),
      clusters_(setting.topology) {}

StokesMatrix StokesFlow::assemble() {
  side_loads_ = {};
  StokesMatrix matrix = assemble_stokes(grid_, setting_, clusters_, side_loads_);
  side_unknowns_ = matrix.unknowns;
  last_loads_.assign(side_unknowns_.size(), 0);
  return matrix;
}

// The second pass makes a mean exact where the values are all equal, so that nothing at all flows
// in a dead end.
std::vector<double> StokesFlow::cluster_means(
    std::span<const double> values, const std::function<bool(const FaceCondition&)>& counts) const {
  std::vector<double> means(clusters_.pieces());
  for (int pass = 0; pass < 2; ++pass) {
    std::vector<double> sums(means.size());
    std::vector<double> faces(means.size());
    for (const SideLoads::Pressure& face : side_loads_.pressures) {
      const FaceCondition& condition = setting_.conditions[face.condition];
      if (!counts(condition)) continue;
      const int piece = clusters_.piece_of(condition.node);
      sums[piece] += values[face.condition] - means[piece];
      ++faces[piece];
    }
    clusters_.pool(sums);
    clusters_.pool(faces);
    for (std::size_t k = 0; k < sums.size(); ++k) means[k] += sums[k] / std::max(1.0, faces[k]);
  }
  return means;
}

std::vector<double> StokesFlow::loads_from(std::span<const double> pressures,
                                           std::span<const double> levels) const {
  std::vector<double> loads = side_loads_.fixed;
  for (const SideLoads::Pressure& face : side_loads_.pressures) {
    const double level = levels[clusters_.piece_of(setting_.conditions[face.condition].node)];
    loads[face.equation] += face.factor * (pressures[face.condition] - level);
  }
  return loads;
}

StokesLoads StokesFlow::loads_for(std::span<const double> pressures,
                                  std::span<const double> levels) {
  const Point force = setting_.topology.grid().spacing * setting_.body_force;
  StokesLoads loads{{force[0], force[1], force[2], 0}, loads_from(pressures, levels)};
  loads.size =
      std::sqrt(inner_product(loads.sides, loads.sides) +
                dot(force, force) * static_cast<double>(ranks::sum(setting_.topology.nodes())));
  const double before = inner_product(last_loads_, last_loads_);
  loads.of_last_solution = before > 0       ? inner_product(loads.sides, last_loads_) / before
                           : loads.size > 0 ? 1
                                            : 0;
  last_loads_ = loads.sides;
  return loads;
}

// Each cluster's pressure is measured from the mean over its open faces.
void StokesFlow::solve(std::span<const double> interface_pressures, double tolerance, bool last) {
  const TraceRange range("solve Stokes flow");
  const bool is_new = engine_ == nullptr;
  if (is_new) engine_ = make_engine_(assemble());
  std::vector<double> beyond(interface_pressures.begin(), interface_pressures.end());
  for (const FaceCondition& condition : std::span(setting_.conditions).subspan(beyond.size()))
    beyond.push_back(condition.pressure);
  std::vector<double> levels = cluster_means(beyond, [](const FaceCondition&) { return true; });
  if (is_new && !solution_.empty()) engine_->set_solution(solution_from(levels));
  const bool small = ranks::sum(setting_.topology.nodes()) < most_pores_to_rounding;
  residual_work_ = solve_stokes(*engine_, loads_for(beyond, levels),
                                small ? to_rounding : tolerance, tolerance, setting_.problem)
                       .work;
  set_solution(engine_->solution(last), std::move(levels));
  if (last) engine_.reset();
}

std::vector<Quad<double>> StokesFlow::solution_from(std::span<const double> levels) const {
  std::vector<Quad<double>> values = solution_;
  for (std::size_t node = 0; node < setting_.topology.nodes(); ++node) {
    const int piece = clusters_.piece_of(node);
    values[node].lane(pressure_lane) += levels_[piece] - levels[piece];
  }
  return values;
}

void StokesFlow::set_solution(std::vector<Quad<double>> solution, std::vector<double> levels) {
  PW_ASSERT(solution.size() == grid_.halo().size() && levels.size() == clusters_.pieces());
  solution_ = std::move(solution);
  levels_ = std::move(levels);
  centre_closed_clusters();
}

// The ghosts are left to the engine. See link_flows for the links of a node on a side.
void StokesFlow::start_from(const SolvedFlow* flow, double pressure) {
  const Topology& topology = setting_.topology;
  solution_.assign(grid_.halo().size(), {});
  levels_.assign(clusters_.pieces(), pressure);
  if (flow == nullptr || flow->links.nodes != topology.nodes()) return;
  std::ranges::fill(levels_, 0);
  topology.for_each_node([&](int node, const Index3& site) {
    const auto outflow = [&](int direction) {
      const bool is_centred = !topology.grid().voxels && topology.touches(site, direction ^ 1);
      const double own = flow->links(node, direction);
      return (is_centred ? (own - flow->links(node, direction ^ 1)) / 2 : own) / speed_unit_;
    };
    for (int axis = 0; axis < topology.grid().dimension; ++axis) {
      if (grid_.has_unknown(node, axis)) solution_[node].lane(axis) = outflow(2 * axis);
      if (const int lower = grid_.lower_row(node, axis); lower >= 0)
        solution_[lower].lane(axis) = -outflow(2 * axis + 1);
    }
    solution_[node].lane(pressure_lane) = flow->fields.pressure[node];
  });
}

std::vector<double> StokesFlow::iterate() const {
  std::vector<double> values;
  if (engine_ == nullptr) return values;
  values.reserve(4 * solution_.size() + last_loads_.size());
  for (const Quad<double>& row : solution_)
    values.insert(values.end(), {row[0], row[1], row[2], row[3]});
  values.insert(values.end(), last_loads_.begin(), last_loads_.end());
  return values;
}

void StokesFlow::set_iterate(std::span<const double> iterate) {
  if (engine_ == nullptr) engine_ = make_engine_(assemble());
  solution_.resize(grid_.halo().size());
  PW_ASSERT(iterate.size() == 4 * solution_.size() + last_loads_.size());
  for (std::size_t k = 0; k < 4 * solution_.size(); ++k) solution_[k / 4].lane(k % 4) = iterate[k];
  std::ranges::copy(iterate.last(last_loads_.size()), last_loads_.begin());
  engine_->set_solution(solution_);
}

// A cluster with no open face has a free constant in its pressure. This makes its mean zero, so
// that it does not depend on the solver.
void StokesFlow::centre_closed_clusters() {
  std::vector<double> open(clusters_.pieces());
  std::vector<double> sums(open.size());
  std::vector<double> counts(open.size());
  for (const SideLoads::Pressure& face : side_loads_.pressures)
    ++open[clusters_.piece_of(setting_.conditions[face.condition].node)];
  for (std::size_t node = 0; node < setting_.topology.nodes(); ++node) {
    sums[clusters_.piece_of(node)] += solution_[node][pressure_lane];
    ++counts[clusters_.piece_of(node)];
  }
  for (std::vector<double>* each : {&open, &sums, &counts}) clusters_.pool(*each);
  for (std::size_t piece = 0; piece < open.size(); ++piece) {
    if (open[piece] == 0) levels_[piece] = -sums[piece] / counts[piece];
  }
}

std::vector<double> StokesFlow::outflows() const {
  std::vector<double> speeds;
  for (const FaceCondition& condition : setting_.conditions)
    speeds.push_back(dot(condition.velocity, side_normal(condition.side)));
  for (const SideLoads::Pressure& face : side_loads_.pressures) {
    const std::size_t unknown = side_unknowns_[face.equation];
    speeds[face.condition] =
        (face.factor > 0 ? -1 : 1) * speed_unit_ * solution_[unknown / 4][unknown % 4];
  }
  return speeds;
}

std::vector<double> StokesFlow::pressures() const {
  std::vector<double> values(setting_.topology.nodes());
  for (std::size_t node = 0; node < values.size(); ++node) values[node] = pressure(node);
  return values;
}

FlowFields StokesFlow::fields() const {
  const Topology& topology = setting_.topology;
  FlowFields result{pressures(), {}};
  for (int axis = 0; axis < topology.grid().dimension; ++axis) {
    result.velocity[axis].resize(topology.nodes());
    topology.for_each_node([&](int node, const Index3& site) {
      const int lower = topology.node_at(stepped(site, 2 * axis + 1));
      const double upper = topology.borders(site, 2 * axis + 1) ? 0 : face_speed(node, axis);
      result.velocity[axis][node] = (upper + (lower >= 0 ? face_speed(lower, axis) : 0)) / 2;
    });
  }
  for (std::size_t k = 0; const double speed : outflows()) {
    const FaceCondition& condition = setting_.conditions[k++];
    const int axis = condition.side / 2;
    result.velocity[axis][condition.node] += side_normal(condition.side)[axis] * speed / 2;
  }
  return result;
}

// The power is taken as 2 b·x - x·K x, which is stationary at the solution.
double StokesFlow::power() const {
  const Grid& grid = setting_.topology.grid();
  double work = 0;
  const auto force_on = [&](std::size_t lane) {
    return lane == pressure_lane ? 0 : grid.spacing * setting_.body_force[static_cast<int>(lane)];
  };
  for (std::size_t row = 0; row < grid_.halo().own; ++row) {
    for (int axis = 0; axis < grid.dimension; ++axis) work += force_on(axis) * solution_[row][axis];
  }
  for (std::size_t k = 0; const std::size_t unknown : side_unknowns_)
    work += (last_loads_[k++] - force_on(unknown % 4)) * solution_[unknown / 4][unknown % 4];
  return (ranks::sum(work) + residual_work_) * speed_unit_ * grid.cell_volume() / grid.spacing;
}

}  // namespace poreweave
