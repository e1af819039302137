// Compiled once for each instruction set, with PW_KERNELS naming the result. Everything is inlined
// into the entry points: a shared out-of-line copy could carry these instructions to a processor
// that lacks them.
#include "cpu/lbm/kernels.hpp"

#include "cpu/lbm/lanes.hpp"

namespace poreweave::cpu {
namespace {

/// The far tail of a front underflows, and subnormal arithmetic is a hundred times slower.
class FlushSubnormals {
#ifdef __SSE2__
 public:
  FlushSubnormals() { _mm_setcsr(before_ | flush_results | flush_inputs); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;
  ~FlushSubnormals() { _mm_setcsr(before_); }

 private:
  static constexpr unsigned flush_results = 0x8000;
  static constexpr unsigned flush_inputs = 0x40;
  unsigned before_ = _mm_getcsr();
#endif
};

/// Draws the nodes that are coming into the second-level cache, evenly over a stage's work.
class Prefetcher {
 public:
  Prefetcher(NodeRanges ranges, NodeRanges coming)
      : next_(coming.data()),
        end_(next_ + coming.size()),
        node_(coming.empty() ? 0 : coming[0].first) {
    for (const auto& [first, last] : ranges) work_ += last - first;
    for (const auto& [first, last] : coming) wanted_ += last - first;
  }

  [[nodiscard]] bool busy() const { return next_ != end_; }

  /// `done` more nodes have been swept.
  template <int Directions, class Real>
  void keep_pace(const Populations<Real>& populations, long done) {
    constexpr long line = 64 / sizeof(Real);
    credit_ += done * wanted_;
    if (credit_ < line * work_ || next_ == end_) return;
    credit_ -= line * work_;
    unroll<Directions>([&](auto i) {
      __builtin_prefetch(populations.values + populations.own_slot(node_, i), 0, 2);
    });
    node_ += line;
    if (node_ < next_->last) return;
    if (++next_ != end_) node_ = next_->first;
  }

 private:
  const NodeRange* next_;
  const NodeRange* end_;
  std::size_t node_;
  long work_ = 0;
  long wanted_ = 0;
  long credit_ = 0;
};

constexpr std::size_t near_vectors = 48;  // in flight, at PrefetchDistance::near

enum class Slots : std::uint8_t { own, far, far_in_runs };

/// Where a group of nodes has one direction's populations.
template <Slots Kind, StencilName Name, class Real, int Direction>
struct Place {
  using L = Lanes<Real>;
  static constexpr int moving = stencil_constant<Name>.moving;
  static constexpr Slots kind = Direction < moving ? Kind : Slots::own;
  static constexpr int family = stencil_constant<Name>.directions[Direction].family;

  const Populations<Real>& all;
  std::size_t group;

  [[nodiscard]] Real* own() const { return all.values + all.own_slot(group * L::count, Direction); }
  [[nodiscard]] Real* base() const { return all.values + all.own_slot(0, family); }
  [[nodiscard]] std::int32_t entry() const { return all.links[group * moving + Direction]; }
  [[nodiscard]] const Runs<L::count>& runs() const {
    return static_cast<const Runs<L::count>*>(all.runs)[group * moving + Direction];
  }

  // The processor follows few streams by itself, and none of scattered slots.
  void prefetch() const {
    if constexpr (kind == Slots::own) {
      __builtin_prefetch(own(), 1);
    } else if constexpr (kind == Slots::far_in_runs) {
      __builtin_prefetch(base() + runs().starts[0] + L::count, 1);
    } else {
      const std::int32_t first = entry();
      __builtin_prefetch(
          base() +
              (first >= 0 ? first : all.scattered[static_cast<std::size_t>(-first) * L::count - 1]),
          1);
    }
  }

  [[nodiscard]] typename L::Vector load() const {
    if constexpr (kind == Slots::far_in_runs) {
      if (!runs().too_many) [[likely]]
        return L::load_runs(base(), own(), runs());
    }
    if constexpr (kind == Slots::own) return L::load(own());
    return L::load_far(base(), entry(), all.scattered);
  }

  void store(typename L::Vector sent) const {
    if constexpr (kind == Slots::far_in_runs) {
      if (!runs().too_many) [[likely]]
        return L::store_runs(base(), own(), runs(), sent);
    }
    if constexpr (kind == Slots::own) return L::store(own(), sent);
    L::store_far(base(), entry(), all.scattered, sent);
  }
};

template <Slots Kind, class Cell>
[[gnu::flatten, gnu::noinline]] Prefetcher stream_collide_groups(const Cell cell, std::size_t first,
                                                                 std::size_t last,
                                                                 std::size_t ahead,
                                                                 Prefetcher prefetcher) {
  using Real = typename Cell::Real;
  using L = Lanes<Real>;
  constexpr int size = stencil_size<Cell::stencil>;
  constexpr int moving = stencil_constant<Cell::stencil>.moving;
  const Populations<Real> populations = cell.lattice.populations;
  const auto place = [&](std::size_t group, auto i) {
    return Place<Kind, Cell::stencil, Real, decltype(i)::value>{populations, group};
  };
  const bool fetching = prefetcher.busy();
  for (std::size_t group = first; group < last; ++group) {
    if (fetching) prefetcher.keep_pace<size>(populations, L::count);
    unroll<size>([&](auto i) { place(group + ahead, i).prefetch(); });
    typename L::Vector f[size];
    unroll<size>([&](auto i) { f[i] = place(group, i).load(); });
    const auto read = [&](const Real* array) { return L::load(array + group * L::count); };
    const auto write = [&](Real* array, typename L::Vector values) {
      L::store(array + group * L::count, values);
    };
    if (!cell(f, read, write)) continue;
    unroll<size>([&](auto i) { place(group, i).store(f[i < moving ? opposite(i) : i]); });
  }
  return prefetcher;
}

template <class View>
[[gnu::flatten]] void stream_collide(StencilName stencil, const View& lattice, NodeRanges ranges,
                                     const Prefetch& prefetch) {
  [[maybe_unused]] const FlushSubnormals flush;
  with_cell(stencil, lattice, [&]<class Cell>(const Cell& cell) {
    constexpr std::size_t lanes = vector_bytes / sizeof(*lattice.populations.values);
    auto* kernel = lattice.populations.arriving_far ? stream_collide_groups<Slots::far, Cell>
                                                    : stream_collide_groups<Slots::own, Cell>;
    if constexpr (has_masks && stencil_constant<Cell::stencil>.dimension > 1) {
      if (lattice.populations.arriving_far && lattice.populations.runs != nullptr)
        kernel = stream_collide_groups<Slots::far_in_runs, Cell>;
    }
    const bool far = prefetch.distance == PrefetchDistance::far;
    const std::size_t ahead =
        far ? look_ahead : std::min(look_ahead, near_vectors / stencil_size<Cell::stencil>);
    Prefetcher prefetcher(ranges, far ? prefetch.coming : NodeRanges{});
    for (const auto& [first, last] : ranges)
      prefetcher = kernel(cell, first / lanes, (last + lanes - 1) / lanes, ahead, prefetcher);
  });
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

extern const Kernels PW_KERNELS;
const Kernels PW_KERNELS{set_name,       vector_bytes,   stream_collide,
                         stream_collide, stream_collide, touch};

}  // namespace poreweave::cpu
