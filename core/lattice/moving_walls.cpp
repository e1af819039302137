#include "core/lattice/moving_walls.hpp"

#include <set>
#include <utility>

#include "core/lattice/lattice_subdomain.hpp"
#include "core/potential/pore_network.hpp"

namespace poreweave {
namespace {

/// Changes sites' sides, and carries the fields along.
class Remodelling {
 public:
  Grid grid;
  std::map<Index3, double> excess;
  std::vector<Index3> changed;

  Remodelling(const Topology& topology, const Surroundings& surroundings,
              std::map<Index3, double> excess_before)
      : grid(topology.grid()),
        excess(std::move(excess_before)),
        topology_(topology),
        surroundings_(surroundings) {
    for (std::size_t before = -1; before != changed.size();) {
      before = changed.size();
      for (const auto& [site, unused] : std::map(excess)) {
        if (std::abs(excess[site]) < topology_.cell_fraction(site) / 2 || !owned(site)) continue;
        grid.is_pore(site) ? close(site) : open(site);
      }
    }
  }

  /// By node of `after`. A field that is not conserved takes its neighbours' mean in a new pore.
  [[nodiscard]] std::vector<double> carried(const std::vector<double>& field, const Topology& after,
                                            bool conserved) const {
    std::map<Index3, double> now;
    const auto value = [&](const Index3& site) -> double& {
      const int node = topology_.node_at(site);
      return now.try_emplace(site, node < 0 ? 0 : field[node]).first->second;
    };
    for (std::size_t k = 0; k < changed.size(); ++k) {
      const auto& [opens, partners] = changes_[k];
      const double own = topology_.cell_fraction(changed[k]);
      double volume = 0;
      double mass = 0;
      for (const Index3& site : partners) {
        volume += topology_.cell_fraction(site);
        mass += topology_.cell_fraction(site) * value(site);
      }
      const double given = own * value(changed[k]);
      for (const Index3& site : partners) {
        if (conserved)
          value(site) =
              opens ? value(site) * volume / (volume + own) : value(site) + given / volume;
      }
      value(changed[k]) = opens && volume > 0 ? mass / (conserved ? volume + own : volume) : 0;
    }
    std::vector<double> result(after.nodes());
    after.for_each_node([&](int node, const Index3& site) {
      result[node] = topology_.node_at(site) < 0 ? 0 : field[topology_.node_at(site)];
    });
    for (const auto& [site, its_value] : now) {
      if (after.node_at(site) >= 0) result[after.node_at(site)] = its_value;
    }
    return result;
  }

 private:
  struct Change {
    bool opens;
    std::vector<Index3> partners;  // the pores that it shares with
  };

  [[nodiscard]] bool owned(const Index3& site) const {
    return surroundings_.owned_share(grid.cell(site)) == 1;
  }

  [[nodiscard]] std::vector<Index3> neighbours(const Index3& site, bool pores) const {
    std::vector<Index3> found;
    for (int side = 0; side < 2 * grid.dimension; ++side) {
      const Index3 other = topology_.folded(stepped(site, side ^ 1));
      if (!topology_.touches(site, side) && other != site && grid.is_pore(other) == pores &&
          owned(other))
        found.push_back(other);
    }
    return found;
  }

  void turn(const Index3& site, bool opens) {
    grid.pore[flatten(site, grid.size)] = opens;
    excess[site] += (opens ? 1 : -1) * topology_.cell_fraction(site);
    changed.push_back(site);
    changes_.push_back({opens, neighbours(site, true)});
  }

  /// What is left of the cell stays in it, for its own walls to wear away. So a pore that would
  /// lose its last wall first hands its rest over, and a grain's last cell must go whole.
  void open(const Index3& site) {
    if (excess[site] > 0) return;
    for (const Index3& pore : neighbours(site, true)) {
      if (excess.contains(pore) && neighbours(pore, false).size() == 1)
        excess[site] += std::exchange(excess[pore], 0);
    }
    const std::vector<Index3> behind = neighbours(site, false);
    if (excess[site] > -topology_.cell_fraction(site) / (behind.empty() ? 1 : 2) ||
        !first_turn(site))
      return;
    turn(site, true);
    if (excess[site] >= 0 || behind.empty()) return;
    const double overdraft = std::exchange(excess[site], 0);
    for (const Index3& other : behind)
      excess[other] += overdraft / static_cast<double>(behind.size());
  }

  /// The last cell of a pocket stays open, since its solute has nowhere to go.
  void close(const Index3& site) {
    if (excess[site] > 0 && !neighbours(site, true).empty() && first_turn(site)) turn(site, false);
  }

  bool first_turn(const Index3& site) { return turned_.insert(site).second; }

  const Topology& topology_;
  const Surroundings& surroundings_;
  std::vector<Change> changes_;
  std::set<Index3> turned_;
};

/// Roughly the relative change of the flow's resistance: the dissipation beside the sites that
/// changed, over all of it.
double disturbance(const Topology& topology, const FlowFields& flow,
                   std::span<const Index3> changed) {
  const int sides = 2 * topology.grid().dimension;
  const auto shear_squared = [&](const Index3& site) {
    const int node = topology.node_at(site);
    double sum = 0;
    for (int side = 0; side < sides && node >= 0; ++side) {
      const int other = topology.node_at(topology.folded(stepped(site, side)));
      for (int axis = 0; axis < sides / 2; ++axis) {
        const std::vector<double>& v = flow.velocity[axis];
        sum += other < 0 ? 2 * v[node] * v[node] : std::pow(v[node] - v[other], 2) / 2;
      }
    }
    return sum;
  };
  double all = 0;
  topology.for_each_node([&](int /*node*/, const Index3& site) { all += shear_squared(site); });
  double near = 0;
  for (const Index3& site : changed) {
    for (int side = 0; side < sides; ++side) near += shear_squared(stepped(site, side)) / 2;
  }
  return near > 0 ? near / all : 0;
}

std::size_t count_clusters(const Topology& topology) {
  const std::vector<int> clusters = clusters_of(topology);
  return std::set(clusters.begin(), clusters.end()).size();
}

}  // namespace

MovingWalls::MovingWalls(const LatticePlan& plan) : plan_(plan), excess_(plan.settings.excess) {
  const Topology& topology = plan.topology;
  const Grid& grid = topology.grid();
  solid_cells_ = std::round(grid.bounds.volume(grid.dimension) / grid.cell_volume());
  topology.for_each_node([&](int node, const Index3& site) {
    solid_cells_ -= topology.cell_fraction(site);
    while (ends_.size() < plan.walls.size() &&
           std::cmp_equal(plan.walls[ends_.size()].node, node)) {
      const auto& [x, y, z] = topology.stencil().directions[plan.walls[ends_.size()].direction].e;
      ends_.emplace_back(site, topology.folded({site[0] - x, site[1] - y, site[2] - z}));
    }
  });
}

void MovingWalls::dissolve(std::span<const double> volumes) {
  for (std::size_t k = 0; k < volumes.size(); ++k) {
    if (volumes[k] == 0) continue;
    double& in_pore = excess_[ends_[k].first];
    double& in_solid = excess_[ends_[k].second];
    // First undo what went the other way.
    const double undone = volumes[k] > 0 ? std::clamp(in_pore, 0.0, volumes[k])
                                         : std::clamp(in_solid, volumes[k], 0.0);
    (volumes[k] > 0 ? in_pore : in_solid) -= undone;
    (volumes[k] > 0 ? in_solid : in_pore) -= volumes[k] - undone;
  }
}

double MovingWalls::solid_volume() const {
  double excess = 0;
  for (const auto& entry : excess_) excess += entry.second;
  return (solid_cells_ + excess) * plan_.topology.grid().cell_volume();
}

double MovingWalls::wall_area() const {
  double faces = 0;
  for (std::size_t k = 0; k < ends_.size(); ++k)
    faces += plan_.walls[k].area * plan_.topology.cell_fraction(ends_[k].first);
  return faces * plan_.topology.grid().cell_volume() / plan_.topology.grid().spacing;
}

bool MovingWalls::due(const Surroundings& surroundings) const {
  return !Remodelling(plan_.topology, surroundings, excess_).changed.empty();
}

void MovingWalls::move(const Surroundings& surroundings, SubdomainSettings& next) const {
  const Remodelling work(plan_.topology, surroundings, excess_);
  auto& lattice = std::get<LatticeSettings>(next.method);
  lattice.grid = std::make_shared<Grid>(work.grid);
  lattice.excess = work.excess;
  std::erase_if(lattice.excess, [](const auto& entry) { return entry.second == 0; });
  const Topology after = topology_of(next);
  for (std::vector<double>& field : lattice.concentrations)
    field = work.carried(field, after, true);
  if (!next.flow) return;

  const std::shared_ptr<const SolvedFlow> old = next.flow;
  const FlowFields& before = old->fields;
  auto flow = std::make_shared<SolvedFlow>();
  flow->fields.pressure = work.carried(before.pressure, after, false);
  for (int axis = 0; axis < work.grid.dimension; ++axis)
    flow->fields.velocity[axis] = work.carried(before.velocity[axis], after, false);
  next.flow = flow;
  // Solved again at 1% of resistance, a tenth of a layer of wall, or a path opened or cut.
  lattice.flow_staleness += std::max(
      100 * disturbance(plan_.topology, before, work.changed),
      10.0 * static_cast<double>(work.changed.size()) / static_cast<double>(ends_.size() + 1));
  if (count_clusters(after) != count_clusters(plan_.topology)) lattice.flow_staleness = 1;
}

}  // namespace poreweave
