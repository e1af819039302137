#include "core/grid/slabs.hpp"

#include <mutex>
#include <tuple>
#include <utility>

#include "core/assert.hpp"
#include "core/grid/topology.hpp"
#include "core/parallel/parallel.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {
namespace {

// A wall's normal looks six layers away, and a periodic axis may have one layer more than its
// period.
constexpr int margin = 7;

/// By layer: its place among those that a rank holds, or -1.
std::vector<int> rows_of(const Grid& grid, int rank) {
  const int layers = grid.size[grid.split_axis()];
  std::vector<int> rows(layers, -1);
  const int first = grid.cuts[rank];
  const int last = grid.cuts[rank + 1];
  for (int layer = first - margin; layer < last + margin && first < last; ++layer)
    rows[(layer % layers + layers) % layers] = 0;
  int held = 0;
  for (int& row : rows) row = row < 0 ? -1 : held++;
  return rows;
}

/// Allocates the layers that this rank holds under the grid's order and cuts, with all sites pore.
void allocate_held_layers(Grid& grid) {
  grid.held_size = grid.size;
  if (ranks::count() == 1) grid.cuts.clear();
  if (!grid.cuts.empty()) {
    grid.rows = rows_of(grid, ranks::self());
    grid.held_size[grid.split_axis()] = std::ranges::max(grid.rows) + 1;
  }
  grid.pore.assign(product(grid.held_size), true);
}

// A line along x travels as a bit a site, from the start of a byte.
std::size_t bytes_for(int sites) { return (sites + 7) / 8; }

void pack(const Grid& grid, const Index3& start, int length, std::uint8_t* zeroed) {
  const std::size_t first = grid.place(start);
  for (int k = 0; k < length; ++k)
    zeroed[k / 8] |= static_cast<unsigned>(grid.pore[first + k]) << k % 8;
}

void unpack(const std::uint8_t* bytes, const Index3& start, int length, Grid& grid) {
  const std::size_t first = grid.place(start);
  for (int k = 0; k < length; ++k) grid.pore[first + k] = (bytes[k / 8] >> k % 8 & 1U) != 0;
}

/// Calls `visit(start, length)` for the lines along x that one rank owns in `from`, in the layers
/// of `to` that have a row.
template <class Visit>
void for_each_sent_line(const Grid& from, int owner, const Grid& to, const std::vector<int>& rows,
                        const Visit& visit) {
  auto [low, extent] = from.slab_of(owner);
  const int axis = to.split_axis();
  const int end = low[axis] + std::exchange(extent[axis], 1);
  for (; low[axis] < end; ++low[axis]) {
    if (rows[low[axis]] >= 0)
      for_each_line(low, extent,
                    [&, length = extent[0]](const Index3& start) { visit(start, length); });
  }
}

void move_slabs(Grid& grid, const Index3& order, std::vector<int> cuts) {
  if (ranks::count() == 1) {
    grid.order = order;
    return;
  }
  const Grid before = grid;
  grid.order = order;
  grid.cuts = std::move(cuts);
  allocate_held_layers(grid);
  std::vector<std::vector<std::uint8_t>> parts(ranks::count());
  for (int rank = 0; rank < ranks::count(); ++rank) {
    for_each_sent_line(
        before, ranks::self(), grid, rows_of(grid, rank), [&](const Index3& start, int length) {
          parts[rank].resize(parts[rank].size() + bytes_for(length));
          pack(before, start, length, std::span(parts[rank]).last(bytes_for(length)).data());
        });
  }
  parts = ranks::all_to_all(std::move(parts));
  for (int rank = 0; rank < ranks::count(); ++rank) {
    const std::uint8_t* next = parts[rank].data();
    for_each_sent_line(before, rank, grid, grid.rows, [&](const Index3& start, int length) {
      unpack(next, start, length, grid);
      next += bytes_for(length);
    });
  }
}

/// Adds up what `add(site, place, sums)` does for each own pore, on all threads.
template <int Count, class Add>
std::array<std::uint64_t, Count> sum_over_own_pores(const Grid& grid, const Add& add) {
  const Index3 low = grid.slab_of(ranks::self()).first;
  const Index3 extent = grid.slab_of(ranks::self()).second;
  std::array<std::uint64_t, Count> totals{};
  if (product(extent) == 0) return totals;
  std::mutex guard;
  parallel_ranges(product(extent) / extent[0], 1024, [&](std::size_t first, std::size_t last) {
    std::array<std::uint64_t, Count> sums{};
    for (std::size_t line = first; line < last; ++line) {
      const Index3 start{low[0], low[1] + static_cast<int>(line % extent[1]),
                         low[2] + static_cast<int>(line / extent[1])};
      const std::size_t place = grid.place(start);
      for (int k = 0; k < extent[0]; ++k) {
        const Index3 site{start[0] + k, start[1], start[2]};
        if (grid.pore[place + k] && grid.resolves(site)) add(site, place + k, sums);
      }
    }
    const std::scoped_lock held(guard);
    for (int k = 0; k < Count; ++k) totals[k] += sums[k];
  });
  return totals;
}

// Vector loads need unbroken runs of pores, so the axis with the fewest goes fastest. The longer of
// the others goes slowest, which gives slabs the smallest faces.
Index3 axis_order(const Grid& grid) {
  const std::array pitches{grid.pitch(0), grid.pitch(1), grid.pitch(2)};
  const auto starts =
      sum_over_own_pores<3>(grid, [&](const Index3& site, std::size_t place, auto& sums) {
        for (int axis = 0; axis < 3; ++axis)
          sums[axis] += site[axis] > 0 && grid.pore[place - pitches[axis]] ? 0 : 1;
      });
  std::array<double, 3> runs{};
  std::copy_n(starts.begin(), grid.dimension, runs.begin());
  ranks::sum_in_place(runs);
  // The longest axis is best cut into slabs, so it goes fastest only if it has this factor fewer
  // runs.
  constexpr double for_smaller_faces = 1.1;
  const auto longest = std::ranges::max_element(grid.size);
  if (std::ranges::count(grid.size, *longest) == 1)
    runs[longest - grid.size.begin()] *= for_smaller_faces;
  Index3 order{0, 1, 2};
  std::ranges::sort(order, {},
                    [&](int axis) { return std::tuple(axis >= grid.dimension, runs[axis], axis); });
  if (grid.dimension == 3 && grid.size[order[1]] > grid.size[order[2]])
    std::swap(order[1], order[2]);
  return order;
}

std::vector<int> even_cuts(const Grid& grid, int axis) {
  std::vector<std::size_t> own(grid.size[axis] + 1);
  grid.for_each_own_site([&](const Index3& site, std::size_t place) {
    own[site[axis] + 1] += static_cast<std::size_t>(grid.pore[place] && grid.resolves(site));
  });
  std::vector<double> below(own.begin(), own.end());  // by layer: the pores below it
  ranks::sum_in_place(below);
  std::partial_sum(below.begin(), below.end(), below.begin());
  std::vector<int> cuts{0};
  for (int rank = 1; rank < ranks::count(); ++rank) {
    const double share = below.back() * rank / ranks::count();
    auto cut = std::ranges::lower_bound(below, share);
    if (cut != below.begin() && share - *(cut - 1) < *cut - share) --cut;
    cuts.push_back(std::max(cuts.back(), static_cast<int>(cut - below.begin())));
  }
  cuts.push_back(grid.size[axis]);
  return cuts;
}

}  // namespace

void allocate_slab(Grid& grid) {
  PW_ASSERT(grid.cuts.empty());
  for (long rank = 0; rank <= ranks::count(); ++rank)
    grid.cuts.push_back(static_cast<int>(grid.size[grid.split_axis()] * rank / ranks::count()));
  allocate_held_layers(grid);
}

void partition_slabs(Grid& grid) {
  cut_slabs(grid, grid.cuts);
  const Index3 order = axis_order(grid);
  move_slabs(grid, order,
             ranks::count() > 1 ? even_cuts(grid, order[grid.dimension - 1]) : std::vector<int>{});
}

void cut_slabs(Grid& grid, std::vector<int> cuts) {
  PW_ASSERT(ranks::count() == 1 || std::ssize(cuts) == ranks::count() + 1);
  move_slabs(grid, Index3(grid.order), std::move(cuts));
}

Grid trimmed(const Grid& grid, const Index3& lower, const Index3& upper) {
  Grid part = grid;
  for (int axis = 0; axis < 3; ++axis) part.size[axis] -= lower[axis] + upper[axis];
  const int axis = grid.split_axis();
  for (int& cut : part.cuts) cut = std::clamp(cut - lower[axis], 0, part.size[axis]);
  allocate_held_layers(part);
  part.for_each_own_site([&](const Index3& site, std::size_t place) {
    part.pore[place] = grid.is_pore({site[0] + lower[0], site[1] + lower[1], site[2] + lower[2]});
  });
  cut_slabs(part, part.cuts);
  return part;
}

Grid refined(const Grid& grid, int ways) {
  PW_ASSERT(ways >= 1);
  Grid fine = grid;
  fine.spacing /= ways;
  for (int axis = 0; axis < grid.dimension; ++axis) fine.size[axis] *= ways;
  for (int& cut : fine.cuts) cut *= ways;
  allocate_held_layers(fine);
  fine.for_each_own_site([&](const Index3& site, std::size_t place) {
    fine.pore[place] = grid.is_pore({site[0] / ways, site[1] / ways, site[2] / ways});
  });
  cut_slabs(fine, fine.cuts);
  return fine;
}

std::size_t count_pores(const Grid& grid) {
  return ranks::sum(sum_over_own_pores<1>(
      grid, [](const Index3& /*site*/, std::size_t /*place*/, auto& sums) { ++sums[0]; })[0]);
}

double porosity_of(const Topology& topology) {
  const Grid& grid = topology.grid();
  auto cells = static_cast<double>(topology.nodes());
  if (!grid.voxels)
    topology.for_each_node(
        [&](int /*node*/, const Index3& site) { cells -= 1 - topology.cell_fraction(site); });
  return ranks::sum(cells) / std::round(grid.volume() / grid.cell_volume());
}

std::uint64_t digest_of(const Grid& grid) {
  return ranks::sum(
      sum_over_own_pores<1>(grid, [&](const Index3& site, std::size_t /*place*/, auto& sums) {
        const std::uint64_t mixed = (flatten(site, grid.size) + 1) * 0x9e3779b97f4a7c15;
        sums[0] += (mixed ^ mixed >> 29U) * (mixed >> 32U | 1U);
      })[0]);
}

std::vector<std::uint8_t> packed_pores(const Grid& grid) {
  const std::vector<int> all_rows(grid.size[grid.split_axis()]);
  std::vector<std::uint8_t> bytes;
  for_each_sent_line(grid, ranks::self(), grid, all_rows, [&](const Index3& start, int length) {
    bytes.resize(bytes.size() + bytes_for(length));
    pack(grid, start, length, std::span(bytes).last(bytes_for(length)).data());
  });
  return bytes;
}

void unpack_pores(std::span<const std::uint8_t> bytes, Grid& grid) {
  const std::vector<int> all_rows(grid.size[grid.split_axis()]);
  const std::uint8_t* next = bytes.data();
  for_each_sent_line(grid, ranks::self(), grid, all_rows, [&](const Index3& start, int length) {
    unpack(next, start, length, grid);
    next += bytes_for(length);
  });
  cut_slabs(grid, grid.cuts);
}

}  // namespace poreweave
