#include "numerics/walls/node_conversion.hpp"

#include <utility>

#include "core/assert.hpp"

namespace poreweave {

NodeConversion::NodeConversion(const Topology& topology, const OverlapGeometry& overlap,
                               std::map<Index3, double> fraction_offsets)
    : topology_(topology), overlap_(overlap), fraction_offsets_(std::move(fraction_offsets)) {
  for (std::size_t before = -1; before != converted_.size();) {
    before = converted_.size();
    std::vector<Index3> due;
    for (const auto& [site, amount] : fraction_offsets_) {
      if (is_due(site, amount)) due.push_back(site);
    }
    due = ranks::concatenated(std::move(due));
    std::ranges::sort(due);
    fetch_neighbourhoods(due);
    for (const Index3& site : due) {
      const Cell cell = near_.at(site);
      if (!is_due(site, cell.fraction_offset)) continue;
      if (!cell.pore && cell.fraction_offset < 0) open(site);
      // The last cell of a pocket stays open, since its solute has nowhere to go.
      if (cell.pore && cell.fraction_offset > 0 && !neighbours(site, true).empty())
        convert(site, false);
    }
    for (const auto& [site, cell] : near_) {
      if (topology.grid().owns(site)) fraction_offsets_[site] = cell.fraction_offset;
    }
  }
  std::erase_if(fraction_offsets_, [](const auto& entry) { return entry.second == 0; });
  std::set<Index3> touched = converted_;
  for (const Change& change : changes_)
    touched.insert(change.partners.begin(), change.partners.end());
  touched_.assign(touched.begin(), touched.end());
}

bool NodeConversion::owned(const Index3& site) const {
  return overlap_.owned_share(topology_.grid().cell(site)) == 1;
}

bool NodeConversion::is_due(const Index3& site, double fraction_offset) const {
  return std::abs(fraction_offset) >= topology_.cell_fraction(site) / 2 &&
         !converted_.contains(site) && owned(site);
}

std::vector<Index3> NodeConversion::beside(const Index3& site) const {
  std::vector<Index3> found;
  for (int side = 0; side < 2 * topology_.grid().dimension; ++side) {
    const Index3 other = topology_.folded(stepped(site, side ^ 1));
    if (!topology_.borders(site, side) && other != site) found.push_back(other);
  }
  return found;
}

std::vector<Index3> NodeConversion::neighbours(const Index3& site, bool pores) const {
  std::vector<Index3> found = beside(site);
  std::erase_if(
      found, [&](const Index3& other) { return near_.at(other).pore != pores || !owned(other); });
  return found;
}

std::vector<Index3> NodeConversion::walls_of(const Index3& site, int mineral) const {
  std::vector<Index3> found = neighbours(site, false);
  std::erase_if(found,
                [&](const Index3& other) { return topology_.grid().mineral_at(other) != mineral; });
  return found;
}

/// Gives all ranks the state of each site within two steps of these, which is all that a conversion
/// reads.
void NodeConversion::fetch_neighbourhoods(std::span<const Index3> sites) {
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
    states.push_back(grid.owns(site) && grid.is_pore(site) != converted_.contains(site) ? 1 : 0);
    states.push_back(fraction_offsets_.contains(site) ? fraction_offsets_.at(site) : 0);
  }
  ranks::sum_in_place(states);
  for (auto next = states.begin(); auto& [site, cell] : near_) {
    cell.pore = *next++ != 0;
    cell.fraction_offset = *next++;
  }
}

void NodeConversion::convert(const Index3& site, bool opens) {
  near_.at(site).pore = opens;
  near_.at(site).fraction_offset += (opens ? 1 : -1) * topology_.cell_fraction(site);
  converted_.insert(site);
  changes_.push_back({site, opens, neighbours(site, true)});
}

/// Makes a solid site a pore. The solid that is left stays in its cell, and dissolves through the
/// new pore's wall links. So a neighbour that would lose its last wall first hands its own leftover
/// to this site, and a grain's last cell opens only once it is all gone.
void NodeConversion::open(const Index3& site) {
  double& fraction_offset = near_.at(site).fraction_offset;
  const int mineral = topology_.grid().mineral_at(site);
  for (const Index3& pore : neighbours(site, true)) {
    if (walls_of(pore, mineral).size() == 1 && topology_.grid().mineral_at(pore) == mineral)
      fraction_offset += std::exchange(near_.at(pore).fraction_offset, 0);
  }
  const std::vector<Index3> behind = walls_of(site, mineral);
  if (fraction_offset > -topology_.cell_fraction(site) / (behind.empty() ? 1 : 2)) return;
  convert(site, true);
  if (fraction_offset >= 0 || behind.empty()) return;
  const double overdraft = std::exchange(fraction_offset, 0);
  for (const Index3& other : behind)
    near_.at(other).fraction_offset += overdraft / static_cast<double>(behind.size());
}

Grid NodeConversion::grid() const {
  Grid grid = topology_.grid();
  for (const Change& change : changes_) {
    if (grid.holds(change.site)) grid.set_pore(change.site, change.opens);
  }
  return grid;
}

std::size_t NodeConversion::place_of(const Index3& site) const {
  const auto found = std::ranges::lower_bound(touched_, site);
  PW_ASSERT(found != touched_.end() && *found == site);
  return found - touched_.begin();
}

void NodeConversion::carry(std::span<double> values, double* trapped) const {
  PW_ASSERT(values.size() == touched_.size());
  const bool conserved = trapped != nullptr;
  for (const auto& [changed, opens, partners] : changes_) {
    const double own = topology_.cell_fraction(changed);
    double volume = 0;
    double mass = 0;
    for (const Index3& site : partners) {
      volume += topology_.cell_fraction(site);
      mass += topology_.cell_fraction(site) * values[place_of(site)];
    }
    double& value = values[place_of(changed)];
    if (conserved && !opens) *trapped += own * value;
    if (conserved && opens) {
      for (const Index3& site : partners)
        values[place_of(site)] = values[place_of(site)] * volume / (volume + own);
    }
    value = opens && volume > 0 ? mass / (conserved ? volume + own : volume) : 0;
  }
}

std::vector<std::int32_t> NodeConversion::sources(const Topology& after) const {
  std::vector<std::int32_t> result(after.nodes());
  after.for_each_node(
      [&](int node, const Index3& site) { result[node] = topology_.own_node_at(site); });
  for (std::int32_t k = 0; k < std::ssize(touched_); ++k) {
    if (const int node = after.own_node_at(touched_[k]); node >= 0) result[node] = -1 - k;
  }
  return result;
}

std::vector<double> NodeConversion::carried(std::span<const double> field,
                                            std::span<const std::int32_t> sources) const {
  std::vector<double> changed;
  for (const Index3& site : touched_) {
    const int node = topology_.own_node_at(site);
    changed.push_back(node < 0 ? 0 : field[node]);
  }
  ranks::sum_in_place(changed);
  carry(changed);
  std::vector<double> result;
  for (const std::int32_t source : sources)
    result.push_back(source >= 0 ? field[source] : changed[-1 - source]);
  return result;
}

}  // namespace poreweave
