#include "core/lattice/topology.hpp"

namespace poreweave {

Topology::Topology(std::shared_ptr<const Grid> grid, StencilName stencil,
                   std::array<bool, 3> periodic)
    : grid_(std::move(grid)),
      stencil_(stencil_of(stencil)),
      periodic_(periodic),
      size_(grid_->size) {
  for (int axis = 0; axis < grid_->dimension; ++axis) {
    if (periodic_[axis] && !grid_->voxels) --size_[axis];
  }
  choose_axis_order();
  bits_.resize(product(size_) / 64 + 1);
  for_each_index(size_, [&](const Index3& site) {
    const std::size_t place = flatten(ordered(site), ordered(size_));
    if (grid_->is_pore(site)) bits_[place / 64] |= std::uint64_t{1} << place % 64;
  });
  for (const std::uint64_t word : bits_) {
    nodes_before_.push_back(static_cast<int>(nodes_));
    nodes_ += std::popcount(word);
  }
}

// Vector loads need unbroken runs of pores, so the axis with the fewest runs goes fastest.
void Topology::choose_axis_order() {
  std::array<std::size_t, 3> runs{};
  for_each_index(size_, [&](const Index3& site) {
    if (!grid_->is_pore(site)) return;
    for (int axis = 0; axis < 3; ++axis) {
      Index3 before = site;
      if (--before[axis] < 0 || !grid_->is_pore(before)) ++runs[axis];
    }
  });
  std::ranges::sort(
      order_, {}, [&](int axis) { return std::tuple(axis >= grid_->dimension, runs[axis], axis); });
  for (int k = 0; k < 3; ++k) rank_[order_[k]] = k;
}

int Topology::node_at(Index3 site) const {
  for (int axis = 0; axis < 3; ++axis) {
    if (site[axis] >= 0 && site[axis] < size_[axis]) continue;
    if (!periodic_[axis]) return -1;
    site[axis] = (site[axis] % size_[axis] + size_[axis]) % size_[axis];
  }
  const std::size_t place = flatten(ordered(site), ordered(size_));
  if (!is_set(place)) return -1;
  const std::uint64_t earlier = (std::uint64_t{1} << place % 64) - 1;
  return nodes_before_[place / 64] + std::popcount(bits_[place / 64] & earlier);
}

double Topology::cell_fraction(const Index3& site) const {
  double fraction = 1;
  for (int side = 0; side < 2 * grid_->dimension && !grid_->voxels; ++side) {
    if (touches(site, side)) fraction /= 2;
  }
  return fraction;
}

Topology Topology::with(StencilName stencil, unsigned mirrors) const {
  Topology other = *this;
  other.stencil_ = stencil_of(stencil);
  other.mirrors_ = mirrors;
  return other;
}

double Topology::link_width(const Index3& site, int axis) const {
  const bool on_face = !grid_->voxels && (touches(site, 2 * axis) || touches(site, 2 * axis + 1));
  return cell_fraction(site) * (on_face ? 2 : 1);
}

Index3 Topology::folded(Index3 site) const {
  const int gap = grid_->voxels ? 1 : 0;
  for (int axis = 0; axis < grid_->dimension; ++axis) {
    if (site[axis] >= 0 && site[axis] < size_[axis]) continue;
    const int period = periodic_[axis] ? size_[axis] : 2 * (size_[axis] - 1 + gap);
    site[axis] = (site[axis] % period + period) % period;
    if (site[axis] >= size_[axis]) site[axis] = period - gap - site[axis];
  }
  return site;
}

Topology::End Topology::source(const Index3& site, int node, int direction) const {
  Index3 from = site;
  int sent = direction;
  for (int axis = 0; axis < grid_->dimension; ++axis) {
    const int step = stencil_.directions[direction].e[axis];
    if (step == 0) continue;
    // An image's outer faces are mirrors: bouncing diagonals back would block flux along them.
    const int side = 2 * axis + (step > 0 ? 0 : 1);
    if (grid_->voxels && touches(site, side) && (mirrors_ >> side & 1U) != 0) {
      sent = stencil_.directions[sent].mirrored[axis];
    } else {
      from[axis] -= step;
    }
  }
  const int other = node_at(from);
  // Two pores that share only an edge are not joined, or a thin slanting wall would leak.
  bool joined = direction < 2 * grid_->dimension || from == site;
  for (int axis = 0; axis < grid_->dimension && !joined; ++axis) {
    Index3 between = site;
    between[axis] = from[axis];
    joined = between != site && node_at(between) >= 0;
  }
  return other < 0 || !joined ? End{node, direction} : End{other, opposite(sent)};
}

std::vector<Point> Topology::positions() const {
  std::vector<Point> all(nodes_);
  for_each_node([&](int node, const Index3& site) { all[node] = grid_->position(site); });
  return all;
}

}  // namespace poreweave
