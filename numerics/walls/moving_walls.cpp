#include "numerics/walls/moving_walls.hpp"

#include <ranges>

#include "core/assert.hpp"
#include "core/grid/connectivity.hpp"

namespace poreweave {
namespace {

/// Roughly the relative change of the flow's resistance: the dissipation beside the sites that
/// changed, over all of it.
double resistance_change(const Topology& topology, const FlowFields& flow,
                         const std::set<Index3>& changed) {
  std::vector<std::vector<double>> velocity;
  for (int axis = 0; axis < topology.grid().dimension; ++axis)
    velocity.push_back(topology.halo().filled(flow.velocity[axis]));
  const int sides = 2 * topology.grid().dimension;
  const auto shear_squared = [&](const Index3& site) {
    const int node = topology.own_node_at(site);
    double sum = 0;
    for (int side = 0; side < sides && node >= 0; ++side) {
      const int other = topology.node_at(topology.folded(stepped(site, side)));
      for (const std::vector<double>& v : velocity) {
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
  near = ranks::sum(near);
  return near > 0 ? near / ranks::sum(all) : 0;
}

/// The volumes that a step's reactions take from a solid site and grow on it, in cells.
struct SolidChange {
  double taken = 0;
  double grown = 0;
};

}  // namespace

MovingWalls::MovingWalls(const LatticePlan& plan, LatticeState& state)
    : plan_(plan), fraction_offsets_(state.fraction_offsets) {
  const Topology& topology = plan.topology;
  const Grid& grid = topology.grid();
  if (ranks::is_root()) solid_cells_ = std::round(grid.volume() / grid.cell_volume());
  if (grid.minerals) {
    grid.for_each_own_site([&](const Index3& site, std::size_t place) {
      if (!grid.pore[place] && grid.resolves(site) && grid.mineral_at(site) >= 0)
        ++mineral_cells_[grid.mineral_at(site)];
    });
  }
  topology.for_each_node([&](int node, const Index3& site) {
    solid_cells_ -= topology.cell_fraction(site);
    while (ends_.size() < plan.walls.size() &&
           std::cmp_equal(plan.walls[ends_.size()].node, node)) {
      const auto& [x, y, z] = topology.stencil().directions[plan.walls[ends_.size()].direction].e;
      ends_.emplace_back(site, topology.folded({site[0] - x, site[1] - y, site[2] - z}));
    }
  });
  PW_ASSERT(ends_.size() == plan.walls.size());  // the links are in the order of the nodes
}

// Dissolution first removes what has grown into the pore, and only then the solid site. Growth
// first refills what the solid site has lost, and only then the pore.
void MovingWalls::dissolve(std::span<const double> volumes) {
  PW_ASSERT(volumes.empty() || volumes.size() == ends_.size());
  std::map<Index3, SolidChange> demands;
  for (std::size_t k = 0; k < volumes.size(); ++k) {
    if (volumes[k] < 0) demands[ends_[k].second].grown -= volumes[k];
    if (volumes[k] <= 0) continue;
    double& in_pore = fraction_offsets_[ends_[k].first];
    const double undone = std::clamp(in_pore, 0.0, volumes[k]);
    in_pore -= undone;
    demands[ends_[k].second].taken += volumes[k] - undone;
  }
  struct Entry {
    Index3 site;
    SolidChange demand;
  };
  const Grid& grid = plan_.topology.grid();
  std::vector<std::vector<Entry>> sent(ranks::count());
  for (const auto& [site, demand] : demands) {
    if (!grid.owns(site)) sent[grid.owner_of(site)].push_back({site, demand});
  }
  std::vector<std::vector<Entry>> asked = ranks::all_to_all(sent);
  for (const auto& [site, demand] : std::views::join(asked)) {
    demands[site].taken += demand.taken;
    demands[site].grown += demand.grown;
  }
  // From here on, `grown` is the share of the growth that goes into the pores.
  for (auto& [site, demand] : demands) {
    if (!grid.owns(site)) continue;
    double& in_solid = fraction_offsets_[site];
    in_solid -= demand.taken;
    const double filled = std::clamp(-in_solid, 0.0, demand.grown);
    in_solid += filled;
    if (demand.grown > 0) demand.grown = 1 - filled / demand.grown;
  }
  for (auto& [site, demand] : std::views::join(asked)) demand = demands[site];
  ranks::swap_lists(asked, sent);
  for (const auto& [site, demand] : std::views::join(sent)) demands[site] = demand;
  for (std::size_t k = 0; k < volumes.size(); ++k) {
    if (volumes[k] < 0)
      fraction_offsets_[ends_[k].first] -= demands[ends_[k].second].grown * volumes[k];
  }
}

SolidState MovingWalls::measure() const {
  const Grid& grid = plan_.topology.grid();
  SolidState solid{0, 0, 0, mineral_cells_};
  double fraction_offset = 0;
  for (const auto& [site, offset] : fraction_offsets_) {
    fraction_offset += offset;
    if (grid.mineral_at(site) >= 0) solid.minerals[grid.mineral_at(site)] += offset;
  }
  solid.volume = (ranks::sum(solid_cells_) + ranks::sum(fraction_offset)) * grid.cell_volume();
  solid.porosity = 1 - solid.volume / grid.volume();
  if (grid.minerals) ranks::sum_in_place(solid.minerals);
  for (double& volume : solid.minerals) volume *= grid.cell_volume();
  double faces = 0;
  for (std::size_t k = 0; k < ends_.size(); ++k)
    faces += plan_.walls[k].area * plan_.topology.cell_fraction(ends_[k].first);
  solid.wall_area = ranks::sum(faces) * grid.cell_volume() / grid.spacing;
  return solid;
}

std::vector<double> MovingWalls::changed_rows(const NodeConversion& conversion,
                                              LatticeEngine& engine, std::size_t species,
                                              double& trapped) const {
  const std::vector<Index3>& sites = conversion.touched();
  const std::size_t length = plan_.row_length();
  std::vector<std::uint32_t> nodes;
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < sites.size(); ++k) {
    const int node = plan_.topology.own_node_at(sites[k]);
    if (node < 0) continue;
    nodes.push_back(node);
    places.push_back(k);
  }
  const std::vector<double> own = engine.read_nodes(species, nodes);
  std::vector<double> rows(sites.size() * length);
  for (std::size_t k = 0; k < nodes.size(); ++k)
    std::copy_n(&own[k * length], length, &rows[places[k] * length]);
  ranks::sum_in_place(rows);
  std::vector<double> column(sites.size());
  for (std::size_t entry = 0; entry < length; ++entry) {
    for (std::size_t k = 0; k < sites.size(); ++k) column[k] = rows[k * length + entry];
    conversion.carry(column, entry < NodeRow::first_direction ? &trapped : nullptr);
    for (std::size_t k = 0; k < sites.size(); ++k) rows[k * length + entry] = column[k];
  }
  return rows;
}

NodeTransfer MovingWalls::move(const NodeConversion& conversion, LatticeEngine& engine,
                               LatticeState& next, std::span<double> trapped) const {
  next.grid = std::make_shared<Grid>(conversion.grid());
  next.fraction_offsets = conversion.fraction_offsets();
  const Topology after = next.topology();
  NodeTransfer transfer{conversion.sources(after), {}};
  for (std::size_t s = 0; s < trapped.size(); ++s)
    transfer.rows.push_back(changed_rows(conversion, engine, s, trapped[s]));
  if (!next.flow) return transfer;
  const std::shared_ptr<const SolvedFlow> old = next.flow;
  const FlowFields& before = old->fields;
  auto flow = std::make_shared<SolvedFlow>();
  flow->fields.pressure = conversion.carried(before.pressure, transfer.sources);
  for (int axis = 0; axis < after.grid().dimension; ++axis)
    flow->fields.velocity[axis] = conversion.carried(before.velocity[axis], transfer.sources);
  flow->links.nodes = after.nodes();
  for (std::size_t direction = 0; std::cmp_less(direction, 2 * after.grid().dimension);
       ++direction) {
    const auto along =
        std::span(old->links.values).subspan(direction * old->links.nodes, old->links.nodes);
    std::ranges::copy(conversion.carried(along, transfer.sources),
                      std::back_inserter(flow->links.values));
  }
  next.flow = flow;
  // The flow is solved again at a staleness of 1: when its resistance has changed by 1%, a tenth of
  // a layer of wall has been converted, or a path has been opened or cut.
  next.flow_staleness +=
      std::max(100 * resistance_change(plan_.topology, before, conversion.converted()),
               10.0 * static_cast<double>(conversion.converted().size()) /
                   static_cast<double>(ranks::sum(ends_.size()) + 1));
  if (Clusters(after).count() != Clusters(plan_.topology).count()) next.flow_staleness = 1;
  return transfer;
}

}  // namespace poreweave
