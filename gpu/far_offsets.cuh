// Finds all of a node's far slots together, so that a thread waits for the tables only once each.
#pragma once

#include "gpu/launch.cuh"
#include "gpu/short_links.hpp"
#include "numerics/lbm/collision.hpp"

namespace poreweave::gpu {

/// See Populations::far_offset.
template <StencilName Name, class Real>
__device__ __forceinline__ void find_far_offsets(Populations<Real> of, std::size_t node,
                                                 std::uint32_t* offsets) {
  constexpr int moving = stencil_constant<Name>.moving;
  const auto group = static_cast<std::uint32_t>(node) >> group_shift;
  const auto lane = static_cast<std::uint32_t>(node) - (group << group_shift);
  if (stencil_constant<Name>.dimension == 3 && of.runs != nullptr) {
    const auto& links = static_cast<const ShortLinks<moving>*>(of.runs)[group];
    unroll<moving>([&](auto i) {
      constexpr int row = i - stencil_constant<Name>.directions[decltype(i)::value].family;
      const std::uint32_t step = links.steps[i][lane];
      const std::uint32_t beyond = links.bases[i] + step;
      offsets[i] =
          step == links.own_slot ? static_cast<std::uint32_t>(of.own_slot(node, row)) : beyond;
    });
    if (links.bases[0] >= 0) return;
    const auto* whole = static_cast<const std::uint32_t*>(of.runs) +
                        (static_cast<std::size_t>(~links.bases[0]) << group_shift);
    return unroll<moving>([&](auto i) { offsets[i] = whole[(i << group_shift) + lane]; });
  }
  // Without a branch, which would part the loads. A consecutive entry reads the table's first word.
  std::int32_t entries[moving];
  std::int32_t listed[moving];
  unroll<moving>([&](auto i) { entries[i] = of.links[std::size_t{group} * moving + i]; });
  unroll<moving>([&](auto i) {
    listed[i] = *(entries[i] < 0
                      ? of.scattered + (static_cast<std::size_t>(~entries[i]) << group_shift) + lane
                      : of.links);
  });
  unroll<moving>([&](auto i) { offsets[i] = entries[i] < 0 ? listed[i] : entries[i] + lane; });
}

}  // namespace poreweave::gpu
