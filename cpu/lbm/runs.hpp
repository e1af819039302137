// A second form of the link table, for rock.
//
// There, a vector's far slots are seldom consecutive, but nearly always a few consecutive runs, and
// own slots where a link ends in a wall. Masked loads and stores take those without a branch, which
// no processor could predict.
#pragma once

#include <cstdint>
#include <type_traits>

#include "numerics/lbm/link_table.hpp"

namespace poreweave::cpu {

/// Only AVX-512 uses runs: AVX2's masked moves cost as much as the branches.
constexpr std::size_t masked_vector_bytes = 64;

/// Of one group of nodes and one direction.
template <int Lanes>
struct Runs {
  // In Berea sandstone one entry in 30 has more than is usual, and one in 1000 more than the most.
  static constexpr int usual = Lanes > 8 ? 3 : 2;
  static constexpr int most = Lanes > 8 ? 5 : 3;
  using Mask = std::conditional_t<(Lanes > 8), std::uint16_t, std::uint8_t>;  // a bit a lane

  std::int32_t starts[most] = {};  // the slot that lane 0 would have
  Mask lanes[most] = {};
  Mask walls = 0;

  [[nodiscard]] bool is_usual() const { return lanes[usual] == 0; }
  /// Of one that is not usual. Then the link table says where they are.
  [[nodiscard]] bool has_too_many() const { return lanes[0] == 0; }
};

/// As the table's links: [group][moving direction]. Empty where few groups are scattered.
std::vector<std::byte> run_table(const LinkTable& table, const Stencil& stencil);

}  // namespace poreweave::cpu
