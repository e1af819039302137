#include "numerics/lbm/walls/node_conversion.hpp"

#include <utility>

namespace poreweave {

Remodelling::Remodelling(const Topology& topology, const Surroundings& surroundings,
                         std::map<Index3, double> excess)
    : topology_(topology), surroundings_(surroundings), excess_(std::move(excess)) {
  for (std::size_t before = -1; before != turned_.size();) {
    before = turned_.size();
    std::vector<Index3> due;
    for (const auto& [site, amount] : excess_) {
      if (ripe(site, amount)) due.push_back(site);
    }
    due = ranks::joined(std::move(due));
    std::ranges::sort(due);
    fetch_round(due);
    for (const Index3& site : due) {
      const Cell cell = near_.at(site);
      if (!ripe(site, cell.excess)) continue;
      if (!cell.pore && cell.excess < 0) open(site);
      // The last cell of a pocket stays open, since its solute has nowhere to go.
      if (cell.pore && cell.excess > 0 && !neighbours(site, true).empty()) turn(site, false);
    }
    for (const auto& [site, cell] : near_) {
      if (topology.grid().owns(site)) excess_[site] = cell.excess;
    }
  }
  std::erase_if(excess_, [](const auto& entry) { return entry.second == 0; });
}

bool Remodelling::owned(const Index3& site) const {
  return surroundings_.owned_share(topology_.grid().cell(site)) == 1;
}

bool Remodelling::ripe(const Index3& site, double excess) const {
  return std::abs(excess) >= topology_.cell_fraction(site) / 2 && !turned_.contains(site) &&
         owned(site);
}

std::vector<Index3> Remodelling::beside(const Index3& site) const {
  std::vector<Index3> found;
  for (int side = 0; side < 2 * topology_.grid().dimension; ++side) {
    const Index3 other = topology_.folded(stepped(site, side ^ 1));
    if (!topology_.touches(site, side) && other != site) found.push_back(other);
  }
  return found;
}

std::vector<Index3> Remodelling::neighbours(const Index3& site, bool pores) const {
  std::vector<Index3> found = beside(site);
  std::erase_if(
      found, [&](const Index3& other) { return near_.at(other).pore != pores || !owned(other); });
  return found;
}

/// A turn looks two sites away.
void Remodelling::fetch_round(std::span<const Index3> sites) {
  near_.clear();
  for (const Index3& site : sites) {
    near_.try_emplace(site);
    for (const Index3& next : beside(site)) {
      near_.try_emplace(next);
      for (const Index3& further : beside(next)) near_.try_emplace(further);
    }
  }
  const Grid& grid = topology_.grid();
  std::vector<double> states;
  for (const auto& [site, unknown] : near_) {
    states.push_back(grid.owns(site) && grid.is_pore(site) != turned_.contains(site) ? 1 : 0);
    states.push_back(excess_.contains(site) ? excess_.at(site) : 0);
  }
  ranks::add_up(states);
  for (auto next = states.begin(); auto& [site, cell] : near_) {
    cell.pore = *next++ != 0;
    cell.excess = *next++;
  }
}

void Remodelling::turn(const Index3& site, bool opens) {
  near_.at(site).pore = opens;
  near_.at(site).excess += (opens ? 1 : -1) * topology_.cell_fraction(site);
  turned_.insert(site);
  changes_.push_back({site, opens, neighbours(site, true)});
}

/// What is left of the cell stays in it, for its own walls to wear away. So a pore that would lose
/// its last wall first hands its rest over, and a grain's last cell must go whole.
void Remodelling::open(const Index3& site) {
  double& excess = near_.at(site).excess;
  for (const Index3& pore : neighbours(site, true)) {
    if (neighbours(pore, false).size() == 1) excess += std::exchange(near_.at(pore).excess, 0);
  }
  const std::vector<Index3> behind = neighbours(site, false);
  if (excess > -topology_.cell_fraction(site) / (behind.empty() ? 1 : 2)) return;
  turn(site, true);
  if (excess >= 0 || behind.empty()) return;
  const double overdraft = std::exchange(excess, 0);
  for (const Index3& other : behind)
    near_.at(other).excess += overdraft / static_cast<double>(behind.size());
}

Grid Remodelling::grid() const {
  Grid grid = topology_.grid();
  for (const Change& change : changes_) {
    if (grid.holds(change.site)) grid.set_pore(change.site, change.opens);
  }
  return grid;
}

std::vector<double> Remodelling::carried(const std::vector<double>& field, const Topology& after,
                                         bool conserved) const {
  const auto before = [&](const Index3& site) {
    const int node = topology_.own_node_at(site);
    return node < 0 ? 0 : field[node];
  };
  std::map<Index3, double> now;
  for (const Change& change : changes_) {
    now.try_emplace(change.site);
    for (const Index3& site : change.partners) now.try_emplace(site);
  }
  std::vector<double> values;
  for (const auto& entry : now) values.push_back(before(entry.first));
  ranks::add_up(values);
  for (auto next = values.begin(); auto& entry : now) entry.second = *next++;

  for (const auto& [changed, opens, partners] : changes_) {
    const double own = topology_.cell_fraction(changed);
    double volume = 0;
    double mass = 0;
    for (const Index3& site : partners) {
      volume += topology_.cell_fraction(site);
      mass += topology_.cell_fraction(site) * now[site];
    }
    const double given = own * now[changed];
    for (const Index3& site : partners) {
      if (conserved)
        now[site] = opens ? now[site] * volume / (volume + own) : now[site] + given / volume;
    }
    now[changed] = opens && volume > 0 ? mass / (conserved ? volume + own : volume) : 0;
  }
  std::vector<double> result(after.nodes());
  after.for_each_node([&](int node, const Index3& site) { result[node] = before(site); });
  for (const auto& [site, value] : now) {
    if (after.own_node_at(site) >= 0) result[after.own_node_at(site)] = value;
  }
  return result;
}

}  // namespace poreweave
