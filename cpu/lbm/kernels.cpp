// Streams and collides one species, or a flow, a vector of nodes at a time. See kernel_set.hpp.
#include "cpu/lbm/flush_subnormals.hpp"
#include "cpu/lbm/kernel_set.hpp"
#include "cpu/lbm/places.hpp"
#include "cpu/lbm/prefetcher.hpp"

namespace poreweave::cpu {
namespace {

constexpr std::size_t far_groups = 8;
constexpr std::size_t near_vectors = 48;  // in flight, at PrefetchDistance::near
/// A masked load waits for an earlier store to the same line, even to other lanes. So runs are
/// loaded this many groups before their turn.
constexpr std::size_t lead = 8;

template <class Real>
struct Groups {
  std::size_t first;
  std::size_t last;
  std::size_t ahead;               // the number of groups that are prefetched
  const Real* gathered = nullptr;  // see PW_SET::Collision
};

template <Slots Kind, class Cell>
[[gnu::flatten, gnu::noinline]] void stream_collide_groups(
    const Cell& given, const Groups<typename Cell::Real>& given_groups, Prefetcher& shared) {
  using Real = typename Cell::Real;
  using L = Lanes<Real>;
  constexpr int size = stencil_size<Cell::stencil>;
  constexpr int moving = stencil_constant<Cell::stencil>.moving;
  // Local copies cannot alias the populations, so they stay in registers.
  const Cell cell = given;
  const Groups<Real> groups = given_groups;
  Prefetcher prefetcher = shared;
  const Populations<Real>& populations = cell.lattice.populations;
  const auto place = [&](std::size_t group, auto i) {
    return Place<Kind, Cell::stencil, Real, decltype(i)::value>{populations, group};
  };
  const auto fetch = [&](std::size_t node) {
    unroll<size>([&](auto i) {
      __builtin_prefetch(populations.values + populations.own_slot(node, i), 0, 2);
    });
  };
  const bool fetching = prefetcher.busy();
  const auto load = [&](std::size_t group, typename L::Vector* f) {
    unroll<size>([&](auto i) { place(group + groups.ahead, i).prefetch(); });
    if (fetching) prefetcher.keep_pace<Real>(L::count, fetch);
    unroll<size>([&](auto i) { f[i] = place(group, i).load(); });
  };
  const bool is_gathered = Cell::may_react && groups.gathered != nullptr;
  constexpr bool leads = Kind == Slots::far_in_runs;
  [[maybe_unused]] typename L::Vector loaded[leads ? lead : 1][size];
  for (std::size_t k = 0; leads && !is_gathered && k < std::min(lead, groups.last - groups.first);
       ++k)
    load(groups.first + k, loaded[(groups.first + k) % lead]);
  for (std::size_t group = groups.first; group < groups.last; ++group) {
    typename L::Vector f[size];
    if (is_gathered) {
      unroll<size>([&](auto i) { place(group + groups.ahead, i).prefetch(); });
      const Real* next = groups.gathered + (group - groups.first) * size * L::count;
      unroll<size>([&](auto i) { f[i] = L::load(next + i * L::count); });
    } else if constexpr (leads) {
      unroll<size>([&](auto i) { f[i] = loaded[group % lead][i]; });
      if (group + lead < groups.last) load(group + lead, loaded[group % lead]);
    } else {
      load(group, f);
    }
    const auto read = [&](const Real* array) { return L::load(array + group * L::count); };
    const auto write = [&](Real* array, typename L::Vector values) {
      L::store(array + group * L::count, values);
    };
    if (!cell(f, read, write)) continue;
    unroll<size>([&](auto i) { place(group, i).store(f[i < moving ? opposite(i) : i]); });
  }
  if (fetching) shared = prefetcher;
}

template <class View>
[[gnu::flatten]] void stream_collide_ranges(StencilName stencil, const View& lattice,
                                            NodeRanges ranges, const Prefetch& prefetch) {
  [[maybe_unused]] const FlushSubnormals flush;
  with_cell(stencil, lattice, [&]<class Cell>(const Cell& cell) {
    constexpr std::size_t lanes = vector_bytes / sizeof(*lattice.populations.values);
    const std::size_t ahead =
        prefetch.distance == PrefetchDistance::far
            ? far_groups
            : std::min(far_groups, near_vectors / stencil_size<Cell::stencil>);
    Prefetcher prefetcher(ranges, prefetch);
    with_slots<Cell::stencil>(lattice.populations, [&](auto kind) {
      for (const auto& [first, last] : ranges)
        stream_collide_groups<decltype(kind)::value>(
            cell, {first / lanes, (last + lanes - 1) / lanes, ahead}, prefetcher);
    });
  });
}

template <Slots Kind, class Cell, class Real>
[[gnu::flatten]] void collide_block(const LatticeView<Real>& lattice, LimiterSweep sweep,
                                    const Real* gathered, std::size_t first, std::size_t last) {
  constexpr std::size_t lanes = Lanes<Real>::count;
  Cell cell{lattice};
  cell.lattice.limiter.sweep = sweep;
  Prefetcher none;
  stream_collide_groups<Kind>(cell,
                              {first / lanes, (last + lanes - 1) / lanes,
                               std::min(look_ahead, block_lanes / lanes), gathered},
                              none);
}

[[gnu::flatten]] void touch(double* values, std::size_t stride, int streams, std::size_t first,
                            std::size_t last) {
  using L = Lanes<double>;
  unroll<4>([&](auto doubling) {
    constexpr int count = 1 << decltype(doubling)::value;
    if (streams != count) return;
    for (std::size_t group = first; group < last; ++group) {
      unroll<count>([&](auto stream) {
        double* at = values + stream * stride + group * L::count;
        L::store(at, L::load(at) + 1.0);
      });
    }
  });
}

}  // namespace

namespace PW_SET {

template <class Real>
[[gnu::flatten]] Collision<Real> collision_of(StencilName stencil,
                                              const LatticeView<Real>& lattice) {
  Collision<Real> found = nullptr;
  with_cell(stencil, lattice, [&]<class Cell>(const Cell& /*cell*/) {
    with_slots<Cell::stencil>(lattice.populations, [&](auto kind) {
      found = collide_block<decltype(kind)::value, Cell>;
    });
  });
  return found;
}

template Collision<double> collision_of(StencilName, const LatticeView<double>&);
template Collision<float> collision_of(StencilName, const LatticeView<float>&);

extern const Kernels kernels;
const Kernels kernels{set_name,
                      vector_bytes,
                      {stream_collide_ranges, sweep_together, react_on_walls},
                      {stream_collide_ranges, sweep_together, react_on_walls},
                      stream_collide_ranges,
                      touch};

}  // namespace PW_SET
}  // namespace poreweave::cpu
