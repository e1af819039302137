// A link table in 16 bits a link. In rock, where few groups have consecutive slots, the full table
// is a tenth to a fifth of all that a sweep reads and writes.
#pragma once

#include "numerics/lbm/link_table.hpp"

namespace poreweave::gpu {

/// The nodes that share an entry of the link table: a warp, whose accesses then coalesce.
inline constexpr int group_shift = 5;

/// The links of one group of nodes. A far offset is its direction's base plus its step.
template <int Moving>
struct ShortLinks {
  static constexpr std::uint16_t own_slot = 0xffff;  // the step of a link into a wall

  /// Where the steps are too short, as across a periodic side, the first is negative. Its
  /// complement is then the place of the group's whole offsets, [direction][lane], counted in such
  /// rows.
  std::int32_t bases[Moving];
  std::uint16_t steps[Moving][1U << group_shift];
};

/// ShortLinks by group, and then those offsets. Empty where the full table is the smaller.
std::vector<std::byte> short_links(const LinkTable& table, const Stencil& stencil);

}  // namespace poreweave::gpu
