#include "core/grid/topology.hpp"

#include <set>
#include <utility>

#include "core/assert.hpp"
#include "core/error.hpp"

namespace poreweave {

Topology::Topology(std::shared_ptr<const Grid> grid, StencilName stencil,
                   std::array<bool, 3> periodic)
    : grid_(std::move(grid)),
      stencil_(stencil_of(stencil)),
      periodic_(periodic),
      size_(grid_->size),
      order_(grid_->order) {
  PW_ASSERT(stencil_.dimension == grid_->dimension);
  PW_ASSERT(!grid_->footprint || (grid_->voxels && periodic_ == std::array<bool, 3>{}));
  for (int axis = 0; axis < grid_->dimension; ++axis) {
    if (periodic_[axis] && !grid_->voxels) --size_[axis];
  }
  for (int k = 0; k < 3; ++k) inverse_order_[order_[k]] = k;
  layer_size_ = ordered(size_);
  const int layers = std::exchange(layer_size_[grid_->dimension - 1], 1);
  layer_sites_ = 1;
  for (int k = 0; k < grid_->dimension - 1; ++k)
    strides_[order_[k]] = std::exchange(layer_sites_, layer_sites_ * layer_size_[k]);
  const auto [first, last] = grid_->layers_of(ranks::self());
  for (int layer = first; layer < std::min(last, layers); ++layer) layers_.push_back(layer);
  own_rows_ = layers_.size();
  for (const int layer : layers_beside(ranks::self())) layers_.push_back(layer);
  rows_.assign(layers, -1);
  for (int row = 0; row < std::ssize(layers_); ++row) rows_[layers_[row]] = row;

  bits_.resize(layers_.size() * layer_sites_ / 64 + 1);
  const std::size_t length = layer_size_[0];
  const std::size_t pitch = grid_->pitch(order_[0]);
  const std::size_t places = layers_.size() * layer_sites_;
  parallel_ranges(bits_.size(), 4096, [&](std::size_t first_word, std::size_t last_word) {
    const std::size_t end = std::min(places, 64 * last_word);
    for (std::size_t place = 64 * first_word; place < end;) {
      Index3 site = start_of_line(place / length);
      const std::size_t start = grid_->place(site);
      for (std::size_t along = place % length; along < length && place < end; ++along, ++place) {
        site[order_[0]] = static_cast<int>(along);
        const bool is_node = grid_->resolves(site) && grid_->pore[start + along * pitch];
        bits_[place / 64] |= static_cast<std::uint64_t>(is_node) << place % 64;
      }
    }
  });
  std::size_t nodes = 0;
  for (const std::uint64_t word : bits_) {
    nodes_before_.push_back(static_cast<int>(nodes));
    nodes += std::popcount(word);
  }
  if (nodes > INT32_MAX)
    throw RunError("a lattice has too many pores for one rank; use more ranks");
  find_halo();
}

/// The layers that hold a rank's ghosts, in rising order.
std::vector<int> Topology::layers_beside(int rank) const {
  const int layers = size_[grid_->split_axis()];
  const int first = grid_->layers_of(rank).first;
  const int last = std::min(layers, grid_->layers_of(rank).second);
  std::set<int> beside;
  for (int layer : {first - 1, last}) {
    if (periodic_[grid_->split_axis()]) layer = (layer + layers) % layers;
    if (first < last && layer >= 0 && layer < layers && (layer < first || layer >= last))
      beside.insert(layer);
  }
  return {beside.begin(), beside.end()};
}

void Topology::find_halo() {
  const auto start_of = [&](std::size_t row) { return nodes_before(row * layer_sites_); };
  halo_.own = start_of(own_rows_);
  std::set<std::size_t> outer;
  for (std::size_t row = own_rows_; row < layers_.size(); ++row) {
    const int owner = grid_->owner_of(layers_[row]);
    if (halo_.peers.empty() || halo_.peers.back().rank != owner) {
      Halo::Peer& peer = halo_.peers.emplace_back(Halo::Peer{owner});
      for (const int layer : layers_beside(owner)) {
        if (grid_->owner_of(layer) != ranks::self()) continue;
        outer.insert(rows_[layer]);
        for (int node = start_of(rows_[layer]); node < start_of(rows_[layer] + 1); ++node)
          peer.sent.push_back(node);
      }
    }
    halo_.peers.back().ghosts += start_of(row + 1) - start_of(row);
  }
  outer_rows_.assign(outer.begin(), outer.end());
  inner_nodes_.first = outer.contains(0) ? start_of(1) : 0;
  inner_nodes_.second = std::max<std::size_t>(
      inner_nodes_.first, outer.contains(own_rows_ - 1) ? start_of(own_rows_ - 1) : halo_.own);
}

int Topology::wrapped_node_at(Index3 site) const {
  for (int axis = 0; axis < 3; ++axis) {
    if (periodic_[axis]) site[axis] = (site[axis] % size_[axis] + size_[axis]) % size_[axis];
  }
  return node_at(site);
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

void Topology::sources(const Index3& site, int node, std::span<End, max_directions> ends) const {
  const int slowest = grid_->dimension - 1;
  Index3 at = ordered(site);
  at[slowest] = rows_[at[slowest]];
  bool inside = at[slowest] > 0 && at[slowest] + 1 < static_cast<int>(own_rows_);
  for (int k = 0; k < slowest; ++k) inside = inside && at[k] > 0 && at[k] + 1 < layer_size_[k];
  if (!inside) {
    for (int i = 0; i < stencil_.moving; ++i) ends[i] = source(site, node, i);
    return;
  }
  const std::size_t place = flatten(at, layer_size_);
  const std::array<long, 3> pitches{1, layer_size_[0], long{layer_size_[0]} * layer_size_[1]};
  const auto end_at = [&](std::size_t from, bool joined, int i) {
    // A bit mask, because in rock a branch would often be mispredicted.
    const int open = joined && is_set(from) ? -1 : 0;
    return End{node + ((nodes_before(from) - node) & open), i ^ (open & 1)};
  };
  for (int axis = 0; axis <= slowest; ++axis) {
    ends[2 * axis] = end_at(place - pitches[inverse_order_[axis]], true, 2 * axis);
    ends[2 * axis + 1] = end_at(place + pitches[inverse_order_[axis]], true, 2 * axis + 1);
  }
  for (int i = 2 * grid_->dimension; i < stencil_.moving; ++i) {
    std::size_t from = place;
    bool joined = false;
    for (int axis = 0; axis <= slowest; ++axis) {
      const long step = stencil_.directions[i].e[axis] * pitches[inverse_order_[axis]];
      from -= step;
      joined |= step != 0 && is_set(place - step);
    }
    ends[i] = end_at(from, joined, i);
  }
}

std::size_t Topology::line_of(std::size_t node) const {
  const auto after = std::ranges::upper_bound(nodes_before_, static_cast<int>(node));
  std::size_t place = (after - nodes_before_.begin() - 1) * 64;
  while (!is_set(place) || nodes_before(place) < static_cast<int>(node)) ++place;
  return place / layer_size_[0];
}

std::vector<Point> Topology::positions() const {
  std::vector<Point> all(nodes());
  for_each_node_on_threads(
      [&](int node, const Index3& site) { all[node] = grid_->position(site); });
  return all;
}

}  // namespace poreweave
