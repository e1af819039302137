// Takes species that react through a substep together, a block of nodes at a time. See
// kernel_set.hpp.
//
// Each population is gathered once. The reactions, the limiter and the collision then find it in
// the first-level cache, as the species find each other's links and flows.
#include "cpu/lbm/flush_subnormals.hpp"
#include "cpu/lbm/kernel_set.hpp"
#include "cpu/lbm/places.hpp"
#include "cpu/lbm/prefetcher.hpp"

namespace poreweave::cpu {
namespace {

template <class Real>
[[gnu::flatten, gnu::noinline]] void react_block(const ReactPass<Real>& pass, std::size_t first,
                                                 int count, ReactingPoints<block_lanes>& points) {
  pass.react(pass.at.chemistry, first, count, points);
}

/// Sets `sums` to each node's Σf. Populations in far slots are also copied to `gathered`: see
/// PW_SET::Collision.
template <Slots Kind, StencilName Name, class Real>
[[gnu::flatten]] void gather_block(const Populations<Real>& given, std::size_t first, int count,
                                   Real* gathered, double* sums) {
  using L = Lanes<Real>;
  using Sum [[gnu::vector_size(L::count * sizeof(double))]] = double;
  constexpr int size = stencil_size<Name>;
  const Populations<Real> populations = given;
  const auto place = [&](std::size_t group, auto i) {
    return Place<Kind, Name, Real, decltype(i)::value>{populations, group};
  };
  int lane = 0;
  for (std::size_t group = first / L::count; lane < count; ++group, lane += L::count) {
    Sum f[size];
    unroll<size>([&](auto i) {
      const typename L::Vector arrived = place(group, i).load();
      if (Kind != Slots::own) L::store(gathered + lane * size + i * L::count, arrived);
      f[i] = __builtin_convertvector(arrived, Sum);
    });
    const Sum sum = pairwise_sum<0, size>(f);
    __builtin_memcpy(sums + lane, &sum, sizeof sum);
  }
  for (; lane < block_lanes; ++lane) sums[lane] = 0;
}

template <class Real>
class BlockSweep {
 public:
  explicit BlockSweep(const SpeciesSweep<Real>& sweep) : sweep_(sweep) {
    const ReactPass<Real>* reactions = sweep.reactions;
    count_ = reactions != nullptr ? reactions->at.species : static_cast<int>(sweep.lattices.size());
    const LatticeView<Real>* lattice = sweep.lattices.data();
    for (int s = 0; s < count_; ++s) {
      Member& member = members_[s];
      const bool mobile = reactions == nullptr || reactions->at.reactants[s].mobile;
      member.lattice = mobile && !sweep.lattices.empty() ? lattice++ : nullptr;
      member.populations =
          reactions != nullptr ? reactions->at.populations(s) : member.lattice->populations;
      if (member.lattice != nullptr)
        member.collide = PW_SET::collision_of(sweep.stencil, *member.lattice);
      with_stencil(sweep.stencil, [&](auto name) {
        constexpr StencilName chosen = decltype(name)::value;
        directions_ = stencil_size<chosen>;
        with_slots<chosen>(member.populations, [&](auto kind) {
          member.gather = gather_block<decltype(kind)::value, chosen>;
        });
      });
    }
  }

  void advance(std::size_t first, int count) {
    for (int s = 0; s < count_; ++s) {
      if (sweep_.reactions != nullptr) fetch_sources(sweep_.reactions->at.reactants[s], first);
      members_[s].gather(members_[s].populations, first, count, scratch(s),
                         points_.u[sweep_.reactions != nullptr ? s : 0]);
    }
    if (sweep_.reactions != nullptr) react_block(*sweep_.reactions, first, count, points_);
    LimiterSweep measure = LimiterSweep::measure_first;
    for (int s = 0; s < count_; ++s) {
      if (members_[s].lattice == nullptr || members_[s].lattice->limiter.factors == nullptr)
        continue;
      collide(s, measure, first, count);
      measure = LimiterSweep::measure_next;
    }
    for (int s = 0; s < count_; ++s) {
      if (members_[s].lattice != nullptr) collide(s, LimiterSweep::collide, first, count);
    }
  }

  void fetch(std::size_t node) const {
    for (int s = 0; s < count_; ++s) {
      const Populations<Real>& populations = members_[s].populations;
      for (int i = 0; i < directions_; ++i)
        __builtin_prefetch(populations.values + populations.own_slot(node, i), 0, 2);
    }
  }

 private:
  struct Member {
    Populations<Real> populations;
    const LatticeView<Real>* lattice;  // null if it does not collide
    void (*gather)(const Populations<Real>&, std::size_t, int, Real*, double*);
    PW_SET::Collision<Real> collide;
  };

  [[nodiscard]] Real* scratch(int s) const {
    return sweep_.scratch + s * directions_ * block_lanes;
  }

  static void fetch_sources(const Reactant<Real>& reactant, std::size_t first) {
    if (reactant.source == nullptr) return;
    for (int k = 0; k < block_lanes; k += 8) {
      __builtin_prefetch(reactant.source + first + k, 1);
      __builtin_prefetch(reactant.produced + first + k, 1);
    }
  }

  void collide(int s, LimiterSweep kind, std::size_t first, int count) const {
    const Member& member = members_[s];
    member.collide(*member.lattice, kind, member.populations.arriving_far ? scratch(s) : nullptr,
                   first, first + count);
  }

  const SpeciesSweep<Real>& sweep_;
  int count_ = 0;
  int directions_ = 0;
  Member members_[most_together];
  ReactingPoints<block_lanes> points_;
};

}  // namespace

namespace PW_SET {

template <class Real>
[[gnu::flatten]] void sweep_together(const SpeciesSweep<Real>& sweep, NodeRanges ranges,
                                     const Prefetch& prefetch) {
  [[maybe_unused]] const FlushSubnormals flush;
  constexpr std::uint32_t line = 64 / sizeof(Real);
  BlockSweep<Real> blocks(sweep);
  Prefetcher prefetcher(ranges, prefetch);
  for (const auto& [first, last] : ranges) {
    for (std::uint32_t from = first; from < last; from += block_lanes) {
      const std::uint32_t count = std::min<std::uint32_t>(block_lanes, last - from);
      for (std::uint32_t done = 0; done < count && prefetcher.busy(); done += line)
        prefetcher.keep_pace<Real>(line, [&](std::size_t node) { blocks.fetch(node); });
      blocks.advance(from, static_cast<int>(count));
    }
  }
}

template <class Real>
[[gnu::flatten]] void react_on_walls(const WallPass<Real>& pass, NodeRange links) {
  [[maybe_unused]] const FlushSubnormals flush;
  ReactingPoints<block_lanes> points;
  for (std::uint32_t from = links.first; from < links.last; from += block_lanes)
    pass.react(pass.at.chemistry, from,
               static_cast<int>(std::min<std::uint32_t>(block_lanes, links.last - from)), points);
}

template void sweep_together(const SpeciesSweep<double>&, NodeRanges, const Prefetch&);
template void sweep_together(const SpeciesSweep<float>&, NodeRanges, const Prefetch&);
template void react_on_walls(const WallPass<double>&, NodeRange);
template void react_on_walls(const WallPass<float>&, NodeRange);

}  // namespace PW_SET
}  // namespace poreweave::cpu
