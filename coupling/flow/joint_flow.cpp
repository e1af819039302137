#include "coupling/flow/joint_flow.hpp"

#include <set>

#include "core/assert.hpp"
#include "core/disjoint_sets.hpp"
#include "core/error.hpp"
#include "core/trace.hpp"
#include "coupling/mapping/mapping_matrix.hpp"

// A border vector holds the values: the mortar's means, the boundaries' pressures and the levels.
// Then come the unknowns: those of MeshPressures, and the levels again.
namespace poreweave {
namespace {

int piece_behind(const StokesFlow& flow, std::size_t condition) {
  return flow.clusters().piece_of(flow.setting().conditions[condition].node);
}

}  // namespace

JointFlow::JointFlow(const FlowProblem& problem, const FlowSubdomains& subdomains,
                     std::span<StokesFlow* const> lattices, const Mortar& mortar,
                     const StokesEngineFactory& make_engine, CholeskyFactory factorise)
    : problem_(problem),
      subdomains_(subdomains),
      meshes_(problem, subdomains, mortar),
      mortar_nodes_(static_cast<int>(mortar.nodes().size())) {
  BorderMatrix border;
  border.factorise = std::move(factorise);
  border.values = mortar_nodes_ + static_cast<int>(meshes_.rate_boundaries().size());
  std::vector<StokesMatrix> parts;
  for (std::size_t k = 0, equations = 0; k < lattices.size(); ++k) {
    if (lattices[k] == nullptr) continue;
    const FlowSetting& setting = lattices[k]->setting();
    PW_ASSERT(norm(setting.body_force) == 0);
    const double scale = std::sqrt(setting.topology.grid().cell_volume() / problem.viscosity);
    Window& window = windows_.emplace_back(Window{k, lattices[k], scale, equations});
    equations += parts.emplace_back(window.flow->assemble()).unknowns.size();
    window.faces = mortar.hats(k);
    number_levels(window, border.values);
  }
  std::vector<std::vector<int>> rows;
  StokesMatrix matrix = side_by_side(std::move(parts), rows);
  rows_ = matrix.halo.size();
  for (std::size_t k = 0; k < windows_.size(); ++k) {
    windows_[k].rows = std::move(rows[k]);
    add_links(windows_[k], border, matrix);
  }
  for (const StokesMatrix::BorderFace& face : matrix.border_faces)
    face_velocities_.push_back({matrix.unknowns[face.equation], face.inward});
  add_meshes(border);
  matrix.border = &border_.emplace(std::move(border));
  engine_ = make_engine(std::move(matrix));
}

bool JointFlow::is_given(const FaceCondition& condition) const {
  return condition.kind == FaceCondition::Kind::pressure &&
         !problem_.boundaries[condition.boundary].flow_rate;
}

void JointFlow::number_levels(Window& window, int& values) const {
  const StokesFlow& flow = *window.flow;
  const Clusters& clusters = flow.clusters();
  std::vector<double> given(clusters.pieces());
  std::vector<double> open(clusters.pieces());
  for (const SideLoads::Pressure& face : flow.side_loads().pressures) {
    given[piece_behind(flow, face.condition)] +=
        is_given(flow.setting().conditions[face.condition]) ? 1 : 0;
    ++open[piece_behind(flow, face.condition)];
  }
  clusters.pool(given);
  clusters.pool(open);
  std::vector<std::size_t> own;  // the first pieces of the clusters that need a level
  for (std::size_t piece = 0; piece < open.size(); ++piece) {
    if (open[piece] > 0 && given[piece] == 0 && clusters.lowest(piece) >= 0) own.push_back(piece);
  }
  const std::vector<std::size_t> starts = ranks::starts(own.size());
  std::vector<double> numbers(clusters.pieces());  // one more than the value's
  for (std::size_t k = 0; k < own.size(); ++k)
    numbers[own[k]] = static_cast<double>(values + starts[ranks::self()] + k + 1);
  clusters.pool(numbers);
  for (const double number : numbers) window.level_values.push_back(static_cast<int>(number) - 1);
  values += static_cast<int>(starts.back());
}

void JointFlow::add_links(const Window& window, BorderMatrix& border, StokesMatrix& matrix) const {
  constexpr double negligible_hat = 1e-14;  // the hats of a face sum to 1
  const StokesFlow& flow = *window.flow;
  for (const SideLoads::Pressure& face : flow.side_loads().pressures) {
    const FaceCondition& condition = flow.setting().conditions[face.condition];
    if (is_given(condition)) continue;
    const auto link = static_cast<int>(border.links.size());
    if (condition.kind == FaceCondition::Kind::interface) {
      for (const auto& [node, hat] : window.faces[face.condition]) {
        if (hat > negligible_hat)
          border.weights.push_back({link, static_cast<int>(node), window.scale * hat});
      }
    } else {
      const std::vector<int>& rates = meshes_.rate_boundaries();
      const auto place = std::ranges::find(rates, condition.boundary) - rates.begin();
      border.weights.push_back({link, mortar_nodes_ + static_cast<int>(place), window.scale});
    }
    const int level = window.level_values[piece_behind(flow, face.condition)];
    if (level >= 0) border.weights.push_back({link, level, -window.scale});
    border.links.push_back({window.rows[condition.node], level >= 0});
    matrix.border_faces.push_back(
        {window.first_equation + face.equation, face.factor, face.open_area});
  }
}

void JointFlow::add_meshes(BorderMatrix& border) {
  const auto rates = static_cast<int>(meshes_.rate_boundaries().size());
  const int levels = border.values - mortar_nodes_ - rates;
  const auto place_of = [&](int unknown) { return unknown < 0 ? -1 : border.values + unknown; };
  border.size = place_of(meshes_.size() + levels);
  border.stiffness = meshes_.take_conductances();
  for (MatrixEntry& entry : border.stiffness)
    entry = {place_of(entry.row), place_of(entry.column), entry.value};
  border.means = meshes_.take_means();
  for (MatrixEntry& entry : border.means) entry.column = place_of(entry.column);
  for (int k = 0; k < rates; ++k) border.means.push_back({mortar_nodes_ + k, place_of(k), 1});
  for (int k = 0; k < levels; ++k)
    border.means.push_back({mortar_nodes_ + rates + k, place_of(meshes_.size() + k), 1});
  pin_free_parts(border);
  for (MatrixEntries* matrix : {&border.stiffness, &border.means}) {
    std::erase_if(*matrix,
                  [](const MatrixEntry& it) { return it.column < 0 || !ranks::is_root(); });
    matrix->shrink_to_fit();
  }
  if (!ranks::is_root()) border.size = border.values;
}

// A column of -1 is a given pressure here.
void JointFlow::pin_free_parts(BorderMatrix& border) const {
  const int given = border.size;
  DisjointSets parts(border.size + 1);
  const auto join = [&](int a, int b) { parts.join(a, b < 0 ? given : b); };
  std::set<std::array<int, 2>> own;  // a value, and the level of a cluster that it meets
  for (const auto& [link, value, weight] : border.weights) {
    const auto entries = std::ranges::equal_range(border.weights, link, {}, &MatrixEntry::row);
    own.insert({value, border.links[link].floats ? entries.back().column : -1});
  }
  std::vector<bool> is_linked(border.values);
  for (const auto& [value, level] : ranks::concatenated(std::vector(own.begin(), own.end()))) {
    join(value, level);
    is_linked[value] = true;
  }
  for (const auto& [value, unknown, mean] : border.means) {
    if (is_linked[value]) join(value, unknown);
  }
  for (const auto& [row, column, entry] : border.stiffness) join(row, column);
  for (int unknown = border.values; const int boundary : meshes_.rate_boundaries()) {
    if (parts.root(unknown++) == parts.root(given)) continue;
    throw InputError(problem_.boundaries[boundary].origin,
                     "it has a flow rate, but no path leads from it to a boundary with a pressure");
  }
  for (int unknown = border.values; unknown < border.size; ++unknown) {
    if (parts.root(unknown) == parts.root(given)) continue;
    border.pinned.push_back(unknown);
    parts.join(unknown, given);
  }
}

void JointFlow::set_loads() {
  Totals given;
  for (const auto& subdomain : subdomains_) given = given + subdomain->drive().pressures;
  given = ranks::sum(given);
  datum_ = given.min <= given.max ? given.min : 0;
  MeshPressures::Loads of_meshes = meshes_.loads(datum_);
  given_means_ = std::move(of_meshes.means);
  loads_ = {};
  loads_.of_last_solution = 1;
  loads_.border.resize(border_->size());
  const int values = border_->matrix().values;
  if (ranks::is_root()) std::ranges::copy(of_meshes.inflows, loads_.border.begin() + values);
  for (Window& window : windows_) {
    const StokesFlow& flow = *window.flow;
    std::vector<double> known;  // by condition
    for (const FaceCondition& condition : flow.setting().conditions) {
      known.push_back(is_given(condition) ? condition.pressure - datum_ : 0);
      if (condition.kind == FaceCondition::Kind::interface)
        known.back() = weighted_sum(window.faces[known.size() - 1], given_means_);
      if (const int level = window.level_values[piece_behind(flow, known.size() - 1)]; level >= 0)
        loads_.border[level] -= window.scale * window.scale * flow.given_outflow(condition);
    }
    window.levels =
        flow.cluster_means(known, [&](const FaceCondition& it) { return is_given(it); });
    for (const double load : flow.loads_from(known, window.levels))
      loads_.sides.push_back(window.scale * load);
  }
  border_->fold(loads_.border);
  double squares = 0;
  for (const double load : loads_.sides) squares += load * load;
  for (std::size_t k = values; k < loads_.border.size(); ++k)
    squares += std::pow(loads_.border[k], 2) / border_->diagonal()[k];
  loads_.size = std::sqrt(ranks::sum(squares));
}

double JointFlow::best_factor(std::span<const Quad<double>> rows,
                              std::span<const double> border) const {
  std::vector<double> through;
  for (const auto& [unknown, inward] : face_velocities_)
    through.push_back(inward * rows[unknown / 4][unknown % 4]);
  std::vector<double> before = border_->outflows(border, through);
  border_->fold(before);
  std::array<double, 2> sums{};
  for (std::size_t k = border_->matrix().values; k < before.size(); ++k) {
    sums[0] += before[k] * loads_.border[k] / border_->diagonal()[k];
    sums[1] += before[k] * before[k] / border_->diagonal()[k];
  }
  ranks::sum_in_place(sums);
  return sums[0] != 0 ? sums[0] / sums[1] : 1;
}

void JointFlow::start(std::span<const SolvedFlow* const> last, const FlowPressures& pressures,
                      bool rescales) {
  set_loads();
  const std::span border = engine_->border_solution();
  const int values = border_->matrix().values;
  std::vector<double> unknowns = meshes_.values_in(last, pressures.boundaries, datum_);
  std::vector<double> levels(values);
  std::vector<Quad<double>> rows(rows_);
  for (const Window& window : windows_) {
    StokesFlow& flow = *window.flow;
    flow.start_from(last[window.subdomain], datum_);
    std::vector<double> behind;  // by condition: its pore's pressure
    for (const FaceCondition& condition : flow.setting().conditions)
      behind.push_back(flow.pressure(condition.node) - datum_);
    std::vector<double> means =
        flow.cluster_means(behind, [](const FaceCondition&) { return true; });
    for (std::size_t piece = 0; piece < means.size(); ++piece) {
      const int level = window.level_values[piece];
      if (level >= 0 && flow.clusters().lowest(piece) >= 0) levels[level] = means[piece];
      means[piece] = datum_ + (level >= 0 ? means[piece] : 0);
    }
    for (std::size_t row = 0; const Quad<double>& value : flow.solution_from(means))
      rows[window.rows[row++]] = window.scale * value;
  }
  ranks::sum_in_place(levels);
  unknowns.insert(unknowns.end(),
                  levels.begin() + mortar_nodes_ + std::ssize(meshes_.rate_boundaries()),
                  levels.end());
  if (ranks::is_root()) std::ranges::copy(unknowns, border.begin() + values);
  const double factor = rescales ? best_factor(rows, border) : 1;
  for (double& value : border) value *= factor;
  for (Quad<double>& row : rows) row = factor * row;
  for (const Window& window : windows_) {
    for (std::size_t node = 0; node < window.flow->setting().topology.nodes(); ++node) {
      rows[window.rows[node]].lane(pressure_lane) -=
          window.scale * window.levels[window.flow->clusters().piece_of(node)];
    }
  }
  engine_->set_solution(rows);
}

FlowPressures JointFlow::solve(double tolerance) {
  const TraceRange range("solve the flow of windows and meshes");
  if (loads_.size == 0) loads_.of_last_solution = 0;
  constexpr double stalled_error = 1e-7;  // rounding may stop it here, in very anisotropic rock
  solve_stokes(*engine_, loads_, tolerance, std::max(tolerance, stalled_error), problem_);
  const std::vector<Quad<double>> rows = engine_->solution(false);
  const std::span border = engine_->border_solution();
  border_->fill_values(border);
  for (const Window& window : windows_) {
    std::vector<Quad<double>> own;
    for (const int row : window.rows) own.push_back(1 / window.scale * rows[row]);
    std::vector<double> levels = window.levels;
    for (std::size_t piece = 0; piece < levels.size(); ++piece) {
      const int level = window.level_values[piece];
      levels[piece] += datum_ + (level >= 0 ? border[level] : 0);
    }
    window.flow->set_solution(std::move(own), std::move(levels));
  }
  FlowPressures found;
  for (int node = 0; node < mortar_nodes_; ++node)
    found.interfaces.push_back(datum_ + given_means_[node] + border[node]);
  for (std::size_t k = 0; k < meshes_.rate_boundaries().size(); ++k)
    found.boundaries.push_back(datum_ + border[mortar_nodes_ + k]);
  return found;
}

}  // namespace poreweave
