#include "simulation/checks/window_check.hpp"

#include <fmt/format.h>

#include "core/tolerances.hpp"

namespace poreweave {
namespace {

constexpr const char* misplaced_topic = "the window may be in the wrong place: ";

/// The worst of what the ranks have found, and where.
struct Finding {
  double size = 0;
  Point at;

  void include(double other, const Point& where) {
    if (other > size) *this = {other, where};
  }
  [[nodiscard]] Finding over_ranks() const {
    return ranks::fold(*this,
                       [](const Finding& a, const Finding& b) { return b.size > a.size ? b : a; });
  }
};

/// The pairs of species that stand on one side of a reaction, and so must meet.
std::vector<std::pair<std::size_t, std::size_t>> partners_in(const Problem& problem) {
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (const Reaction& reaction : problem.mechanism.reactions()) {
    for (std::size_t b = 0; b < problem.species.size(); ++b) {
      for (std::size_t a = 0; a < b; ++a) {
        if (reaction.coefficients[a] * reaction.coefficients[b] > 0 && problem.species[a].mobile &&
            problem.species[b].mobile && std::ranges::count(pairs, std::pair(a, b)) == 0)
          pairs.emplace_back(a, b);
      }
    }
  }
  return pairs;
}

/// The greatest √(-∇a·∇b) in a cell. Over the corners of a cube of edge h, the covariance of the
/// two is ∇a·∇b h²/4.
Finding steepest_meeting(const DisplayCells& cells, std::span<const double> a,
                         std::span<const double> b, int dimension) {
  Finding steepest;
  std::size_t first = 0;
  for (const CellType type : cells.types) {
    const auto corners =
        std::span(cells.nodes).subspan(first, reference_cell(type).vertices.size());
    first += corners.size();
    std::array<double, 3> means{};  // of a, b and their product
    Box box;
    for (const int corner : corners) {
      const int unknown = cells.unknowns[corner];
      const auto count = static_cast<double>(corners.size());
      means = {means[0] + a[unknown] / count, means[1] + b[unknown] / count,
               means[2] + a[unknown] * b[unknown] / count};
      box.include(cells.points[corner]);
    }
    const double edge = norm(box.size()) / std::sqrt(dimension);
    steepest.include(2 * std::sqrt(std::max(0.0, means[0] * means[1] - means[2])) / edge,
                     box.centre());
  }
  return steepest;
}

// A continuum reacts at the mean concentrations. The pores differ from those by about the change
// over a grain, and where that is large, reactants that have not met count as mixed.
std::string front_in_a_mesh(const Problem& problem, const Subdomains& subdomains,
                            const RunState& run, double grain) {
  constexpr double steep_change = 0.1;  // of the species' scales, over a grain
  for (const auto& [a, b] : partners_in(problem)) {
    Finding steepest;
    for (std::size_t k = 0; k < subdomains.size(); ++k) {
      if (run.subdomains[k].resolves_pores) continue;
      FieldView& fields = subdomains[k]->fields();
      const Finding own = steepest_meeting(fields.display_cells(), fields.get(a)(), fields.get(b)(),
                                           problem.dimension);
      steepest.include(own.size, own.at);
    }
    steepest = steepest.over_ranks();
    const double change = steepest.size * grain /
                          (std::sqrt(run.limits[a].scale * run.limits[b].scale) + least_scale);
    if (change > steep_change)
      return fmt::format(
          "{} and {} meet in the mesh near {}, and change by {:.0f}% over a grain. The mesh takes "
          "them as mixed in its pores, and may react too much",
          problem.species[a].name, problem.species[b].name, to_string(steepest.at), 100 * change);
  }
  return {};
}

std::string altered_mesh(const RunState& run) {
  constexpr double notable_factor = 10;  // of a cell's permeability, either way
  Finding most;
  for (const MeshState& mesh : run.subdomains.meshes()) {
    for (std::size_t cell = 0; const double factor : mesh.material.permeability_factors)
      most.include(std::max(factor, 1 / factor), mesh.region->mesh().bounds(cell++).centre());
  }
  most = most.over_ranks();
  if (most.size <= notable_factor) return {};
  return fmt::format(
      "reactions have changed the mesh's permeability {:.2g} times near {}. The mesh cannot tell "
      "how they open or close its throats",
      most.size, to_string(most.at));
}

// The mesh spreads a channel's water over a hat of the mortar, so the channel ends there.
std::string channel_at_an_edge(const RunState& run, const LatticeState& window) {
  constexpr double notable_share = 0.05;  // of the flow through the domain
  if (!window.flow || window.grid == window.first_grid) return {};
  const Topology topology = window.topology();
  const Grid& grid = topology.grid();
  const Box inside = bounds_of(run.subdomains).grown(diagonal(grid.dimension, -grid.spacing / 4));
  double opened = 0;
  Finding fastest;
  topology.for_each_node([&](int node, const Index3& site) {
    if (window.first_grid->is_pore(site)) return;
    for (int side = 0; side < 2 * grid.dimension; ++side) {
      Point at = grid.position(site);
      at[side / 2] = side_position(grid.cell(site), side);
      const double beyond = at[side / 2];
      if (!topology.borders(site, side) || beyond < inside.min[side / 2] ||
          beyond > inside.max[side / 2])
        continue;
      const double speed =
          side_normal(side)[side / 2] * window.flow->fields.velocity[side / 2][node];
      opened += std::max(speed, 0.0) * grid.cell_volume() / grid.spacing;
      fastest.include(speed, at);
    }
  });
  double through = 0;
  for (const SubdomainState& state : run.subdomains) {
    for (const double rate : state.flow->fluid_rates) through += std::abs(rate) / 2;
  }
  opened = ranks::sum(opened);
  fastest = fastest.over_ranks();
  if (!(opened > notable_share * through)) return {};
  return fmt::format(
      "its walls have dissolved up to its edge near {}, where {:.0f}% of the flow leaves through "
      "new pores. A channel cannot go on into the mesh",
      to_string(fastest.at), 100 * opened / through);
}

}  // namespace

void check_windows(const Problem& problem, const Subdomains& subdomains, RunState& run) {
  if (problem.mechanism.reactions().empty()) return;
  bool is_first = true;
  for (const LatticeState& window : run.subdomains.lattices()) {
    if (!window.is_window) continue;
    const bool speaks_for_meshes = std::exchange(is_first, false);
    if (run.warnings.has(window.origin, misplaced_topic)) continue;
    std::string cause = channel_at_an_edge(run, window);
    if (cause.empty() && speaks_for_meshes) cause = altered_mesh(run);
    if (cause.empty() && speaks_for_meshes)
      cause = front_in_a_mesh(problem, subdomains, run, window.grain);
    if (cause.empty()) continue;
    run.warnings.add(
        window.origin,
        {misplaced_topic, fmt::format("at t = {:g} {}; resolve that place too",
                                      problem.time(static_cast<double>(run.steps)), cause)});
  }
}

}  // namespace poreweave
