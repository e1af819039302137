// A second form of the link table, for rock.
//
// In rock, a vector's far slots are seldom consecutive. But they nearly always form a few
// consecutive runs, with the node's own slot where a link ends in a wall. Masked loads and stores
// handle those without a branch, which no processor could predict.
#pragma once

#include <cstdint>
#include <type_traits>

#include "numerics/lbm/link_table.hpp"

namespace poreweave::cpu {

/// Only AVX-512 uses runs: AVX2's masked moves cost as much as the branches.
constexpr std::size_t masked_vector_bytes = 64;

/// The runs of consecutive slots, for one group of nodes and one direction.
template <int Lanes>
struct Runs {
  // In Berea sandstone one entry in 30 has more than `usual` runs, and one in 1000 more than
  // `most`.
  static constexpr int usual = Lanes > 8 ? 3 : 2;
  static constexpr int most = Lanes > 8 ? 5 : 3;
  using Mask = std::conditional_t<(Lanes > 8), std::uint16_t, std::uint8_t>;  // a bit a lane

  std::int32_t starts[most] = {};  // the slot that lane 0 would have
  Mask lanes[most] = {};
  Mask walls = 0;

  [[nodiscard]] bool is_usual() const { return lanes[usual] == 0; }
  /// Valid only if not `is_usual`. With too many runs, the slots must be read from the link table.
  [[nodiscard]] bool has_too_many() const { return lanes[0] == 0; }
};

/// The bytes of one Runs for each of the table's links: [group][moving direction]. Empty if few
/// groups are scattered.
std::vector<std::byte> run_table(const LinkTable& table, const Stencil& stencil);

}  // namespace poreweave::cpu
