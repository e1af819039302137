#include "gpu/short_links.hpp"

#include <algorithm>

#include "core/parallel/parallel.hpp"

namespace poreweave::gpu {
namespace {

constexpr int lanes = 1 << group_shift;

template <int Moving>
ShortLinks<Moving> shortened(const Populations<float>& full, const Stencil& stencil,
                             std::size_t group) {
  ShortLinks<Moving> links{};
  bool fits = true;
  for (int i = 0; i < Moving; ++i) {
    std::uint32_t offsets[lanes];  // all ones in a wall
    for (int lane = 0; lane < lanes; ++lane) {
      const std::size_t node = group * lanes + lane;
      const std::uint32_t offset = full.far_offset(node, i, Moving);
      offsets[lane] =
          offset == full.own_slot(node, i - stencil.directions[i].family) ? ~0U : offset;
    }
    const std::uint32_t base = std::min<std::uint32_t>(std::ranges::min(offsets), INT32_MAX);
    links.bases[i] = static_cast<std::int32_t>(base);
    for (int lane = 0; lane < lanes; ++lane) {
      const bool is_wall = offsets[lane] == ~0U;
      fits = fits && (is_wall || offsets[lane] - base < links.own_slot);
      links.steps[i][lane] =
          is_wall ? links.own_slot : static_cast<std::uint16_t>(offsets[lane] - base);
    }
  }
  if (!fits) links.bases[0] = -1;
  return links;
}

template <int Moving>
std::vector<std::byte> all_shortened(const LinkTable& table, const Stencil& stencil) {
  constexpr std::size_t row_bytes = lanes * sizeof(std::uint32_t);
  const Populations<float> full{nullptr, table.stride, table.links.data(), table.scattered.data(),
                                group_shift};
  std::vector<ShortLinks<Moving>> groups(table.groups);
  parallel_for(groups.size(), 1024,
               [&](std::size_t group) { groups[group] = shortened<Moving>(full, stencil, group); });
  const std::size_t start = round_up(std::span(groups).size_bytes(), row_bytes);
  std::vector<std::uint32_t> whole;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    if (groups[group].bases[0] >= 0) continue;
    groups[group].bases[0] = ~static_cast<std::int32_t>(start / row_bytes + whole.size() / lanes);
    for (int k = 0; k < Moving * lanes; ++k)
      whole.push_back(full.far_offset(group * lanes + k % lanes, k / lanes, Moving));
  }
  std::vector<std::byte> bytes(start + std::span(whole).size_bytes());
  if (bytes.size() >= std::span(table.links).size_bytes() + std::span(table.scattered).size_bytes())
    return {};
  std::ranges::copy(std::as_bytes(std::span(groups)), bytes.data());
  std::ranges::copy(std::as_bytes(std::span(whole)), bytes.data() + start);
  return bytes;
}

}  // namespace

std::vector<std::byte> short_links(const LinkTable& table, const Stencil& stencil) {
  // A scattered group takes 32 bits a link in the full table, so 16 pay only above this share.
  constexpr double least_scattered_share = 0.5;
  if (stencil.dimension < 3 || !(table.scattered_share() > least_scattered_share)) return {};
  return stencil.moving == 6 ? all_shortened<6>(table, stencil) : all_shortened<18>(table, stencil);
}

}  // namespace poreweave::gpu
