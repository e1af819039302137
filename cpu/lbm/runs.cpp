#include "cpu/lbm/runs.hpp"

#include <cstring>

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"

namespace poreweave::cpu {
namespace {

constexpr double least_scattered = 0.1;  // with a smaller share of entries, branches cost less

template <int Lanes>
Runs<Lanes> runs_of(const std::int32_t* slots, std::int32_t own_start) {
  Runs<Lanes> runs;
  std::ranges::fill(runs.starts, own_start);  // an empty run should cost no other line of cache
  int count = 0;
  for (int lane = 0; lane < Lanes; ++lane) {
    const std::int32_t start = slots[lane] - lane;
    if (start == own_start) {
      runs.walls |= 1U << lane;
      continue;
    }
    if (count == 0 || runs.starts[count - 1] != start) ++count;
    if (count > runs.most) {
      runs.lanes[0] = 0;
      break;
    }
    runs.starts[count - 1] = start;
    runs.lanes[count - 1] |= 1U << lane;
  }
  return runs;
}

template <int Lanes>
std::vector<std::byte> table_of(const LinkTable& table, const Stencil& stencil) {
  std::vector<std::byte> bytes(table.links.size() * sizeof(Runs<Lanes>));
  parallel_for(table.groups, 1024, [&](std::size_t group) {
    for (int i = 0; i < stencil.moving; ++i) {
      const std::size_t place = group * stencil.moving + i;
      const std::int32_t entry = table.links[place];
      const std::size_t own = (i - stencil.directions[i].family) * table.stride + group * Lanes;
      std::int32_t consecutive[Lanes];
      std::iota(consecutive, consecutive + Lanes, entry);
      const Runs<Lanes> runs = runs_of<Lanes>(
          entry >= 0 ? consecutive : &table.scattered[static_cast<std::size_t>(-1 - entry) * Lanes],
          static_cast<std::int32_t>(own));
      std::memcpy(&bytes[place * sizeof runs], &runs, sizeof runs);
    }
  });
  return bytes;
}

}  // namespace

std::vector<std::byte> run_table(const LinkTable& table, const Stencil& stencil) {
  if (table.scattered_share() < least_scattered) return {};
  PW_ASSERT(table.group == 8 || table.group == 16);
  return table.group == 8 ? table_of<8>(table, stencil) : table_of<16>(table, stencil);
}

}  // namespace poreweave::cpu
