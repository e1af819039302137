// Compiled once for each instruction set, with PW_KERNELS naming the result. Everything is inlined
// into the entry points: a shared out-of-line copy could carry these instructions to a processor
// that lacks them.
#include "cpu/lbm/kernels.hpp"

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace poreweave::cpu {
namespace {

#if defined(__AVX512F__)
constexpr std::size_t vector_bytes = 64;
constexpr const char* set_name = "avx512";
#elif defined(__AVX2__)
constexpr std::size_t vector_bytes = 32;
constexpr const char* set_name = "avx2";
#else
constexpr std::size_t vector_bytes = 16;
constexpr const char* set_name = "baseline";
#endif

template <class Real>
struct Lanes {
  static constexpr int count = vector_bytes / sizeof(Real);
  using Vector [[gnu::vector_size(vector_bytes)]] = Real;

  static Vector load(const Real* from) {
    Vector vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
  }

  static void store(Real* to, Vector vector) { __builtin_memcpy(to, &vector, sizeof vector); }

  // Lane by lane: the gather instructions are slower than this on most processors that have them.
  template <int... Lane>
  static Vector gather(const Real* base, const std::int32_t* slots,
                       std::integer_sequence<int, Lane...> /*lanes*/) {
    return Vector{base[slots[Lane]]...};
  }

  static Vector load_far(const Real* base, std::int32_t entry, const std::int32_t* scattered) {
    if (entry >= 0) [[likely]]
      return load(base + entry);
    return gather(base, scattered + static_cast<std::size_t>(-1 - entry) * count,
                  std::make_integer_sequence<int, count>{});
  }

  static void store_far(Real* base, std::int32_t entry, const std::int32_t* scattered,
                        Vector vector) {
    if (entry >= 0) [[likely]] {
      store(base + entry, vector);
      return;
    }
    const std::int32_t* slots = scattered + static_cast<std::size_t>(-1 - entry) * count;
    unroll<count>([&](auto lane) { base[slots[lane]] = vector[static_cast<int>(lane)]; });
  }
};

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
class Fetcher {
 public:
  Fetcher(Stretches stretches, Stretches coming)
      : next_(coming.data()),
        end_(next_ + coming.size()),
        node_(coming.empty() ? 0 : coming[0].first) {
    for (const auto& [first, last] : stretches) work_ += last - first;
    for (const auto& [first, last] : coming) wanted_ += last - first;
  }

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
  const Stretch* next_;
  const Stretch* end_;
  std::size_t node_;
  long work_ = 0;
  long wanted_ = 0;
  long credit_ = 0;
};

template <bool Far, class Cell>
[[gnu::flatten, gnu::noinline]] Fetcher sweep_groups(const Cell cell, std::size_t first,
                                                     std::size_t last, Fetcher fetcher) {
  using Real = typename Cell::Real;
  using L = Lanes<Real>;
  using Vector = typename L::Vector;
  constexpr int size = stencil_size<Cell::stencil>;
  constexpr int moving = stencil_constant<Cell::stencil>.moving;
  const Populations<Real> populations = cell.lattice.populations;

  for (std::size_t group = first; group < last; ++group) {
    const std::size_t node = group * L::count;
    const std::int32_t* entries = populations.links + group * moving;
    const auto family_start = [&](auto i) {
      constexpr int family = stencil_constant<Cell::stencil>.directions[decltype(i)::value].family;
      return populations.values + populations.own_slot(0, family);
    };
    fetcher.keep_pace<size>(populations, L::count);
    // The processor follows few streams by itself, and none of scattered slots.
    unroll<size>([&](auto i) {
      if constexpr (Far && i < moving) {
        const std::int32_t entry = entries[look_ahead * moving + i];
        __builtin_prefetch(
            family_start(i) +
                (entry >= 0
                     ? entry
                     : populations.scattered[static_cast<std::size_t>(-entry) * L::count - 1]),
            1);
      } else {
        __builtin_prefetch(
            populations.values + populations.own_slot(node + look_ahead * L::count, i), 1);
      }
    });
    Vector f[size];
    unroll<size>([&](auto i) {
      if constexpr (Far && i < moving) {
        f[i] = L::load_far(family_start(i), entries[i], populations.scattered);
      } else {
        f[i] = L::load(populations.values + populations.own_slot(node, i));
      }
    });
    cell(f, [&](const Real* array) { return L::load(array + node); });
    unroll<size>([&](auto i) {
      const Vector sent = f[i < moving ? opposite(i) : i];
      if constexpr (Far && i < moving) {
        L::store_far(family_start(i), entries[i], populations.scattered, sent);
      } else {
        L::store(populations.values + populations.own_slot(node, i), sent);
      }
    });
  }
  return fetcher;
}

template <class View>
[[gnu::flatten]] void sweep(StencilName stencil, const View& lattice, Stretches stretches,
                            Stretches coming) {
  [[maybe_unused]] const FlushSubnormals flush;
  with_cell(stencil, lattice, [&](const auto& cell) {
    with_flag(lattice.populations.arriving_far, [&](auto far) {
      constexpr std::size_t lanes = vector_bytes / sizeof(*lattice.populations.values);
      Fetcher fetcher(stretches, coming);
      for (const auto& [first, last] : stretches)
        fetcher = sweep_groups<far()>(cell, first / lanes, (last + lanes - 1) / lanes, fetcher);
    });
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
const Kernels PW_KERNELS{set_name, vector_bytes, sweep, sweep, sweep, touch};

}  // namespace poreweave::cpu
