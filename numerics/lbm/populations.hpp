// Addressing: where the populations of a node are, on either processor.
//
// Only pores are stored, an array a direction. Streaming is in place (the AA pattern): each link
// has one slot at either end, and a node writes what it sends over a link into the slot from which
// it read what arrived. Substeps alternate between the node's own slots and those at the far ends.
// A link into a wall has both ends at the node, which is bounce-back at no cost.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/grid/stencil.hpp"
#include "core/portable.hpp"

namespace poreweave {

/// A link table goes on for this many groups past its last, for kernels that fetch ahead.
inline constexpr std::size_t look_ahead = 16;

/// What follows a sweep at a node has two halves. Its departure reads what it has just sent, and
/// may be done before its neighbours' sweeps; its arrival reads only what has come to it.
enum class Phase : std::uint8_t { both, departure, arrival };

struct LinkEnd {
  std::uint32_t node = 0;
  int direction = 0;  // in which the link arrives there
};

template <class Real>
struct Populations {
  Real* values = nullptr;  // [direction][node]
  std::size_t stride = 0;
  /// [group of nodes][moving direction]. An entry of 0 or more is the first of the group's
  /// consecutive far slots. Otherwise its complement is the number of a group in `scattered`.
  /// Slots count from the direction's family, so 32 bits address far more than 2^32 populations.
  const std::int32_t* links = nullptr;
  const std::int32_t* scattered = nullptr;
  int group_shift = 0;  // log2 of the nodes in a group
  bool arriving_far = false;
  const void* runs = nullptr;  // the same links, in a form of the processor's own

  PW_CELL std::size_t own_slot(std::size_t node, int direction) const {
    return direction * stride + node;
  }

  /// The slot at the far end of a link, counted from the start of the direction's family.
  PW_CELL std::uint32_t far_offset(std::size_t node, int direction, int moving) const {
    const std::size_t group = node >> group_shift;
    const std::size_t lane = node - (group << group_shift);
    const std::int32_t entry = links[group * moving + direction];
    return entry >= 0 ? entry + static_cast<std::int32_t>(lane)
                      : scattered[(static_cast<std::size_t>(-1 - entry) << group_shift) + lane];
  }

  PW_CELL Real& at(const Stencil& stencil, std::size_t node, int direction, bool far) const {
    return values[far && direction < stencil.moving
                      ? own_slot(far_offset(node, direction, stencil.moving),
                                 stencil.directions[direction].family)
                      : own_slot(node, direction)];
  }

  /// What has just arrived at the node, moving in `direction`.
  PW_CELL Real& arriving(const Stencil& stencil, std::size_t node, int direction) const {
    return at(stencil, node, direction, arriving_far);
  }

  /// What the node has sent back over that same link.
  PW_CELL Real& sent(const Stencil& stencil, std::size_t node, int direction) const {
    return at(stencil, node, direction, !arriving_far);
  }

  PW_CELL double sum(const Stencil& stencil, std::size_t node) const {
    double total = 0;
    for (int i = 0; i < stencil.size; ++i) total += static_cast<double>(arriving(stencil, node, i));
    return total;
  }

  /// Σf of `count` nodes from `first` on. The other lanes repeat the first.
  template <int Lanes>
  PW_CELL void sums(const Stencil& stencil, std::size_t first, int count,
                    double (&totals)[Lanes]) const {
    for (int k = 0; k < Lanes; ++k) totals[k] = 0;
    const int run = (1 << group_shift) < Lanes ? 1 << group_shift : Lanes;
    for (int i = 0; i < stencil.size; ++i) {
      if (!arriving_far || i >= stencil.moving) {
        for (int k = 0; k < count; ++k)
          totals[k] += static_cast<double>(values[own_slot(first + k, i)]);
        continue;
      }
      const Real* family = values + own_slot(0, stencil.directions[i].family);
      for (int from = 0; from < count; from += run) {
        const std::size_t group = (first + from) >> group_shift;
        const std::size_t lane = first + from - (group << group_shift);
        const std::int32_t entry = links[group * stencil.moving + i];
        if (entry >= 0) {
          for (int k = 0; k < run; ++k)
            totals[from + k] += static_cast<double>(family[entry + lane + k]);
        } else {
          const std::int32_t* slots =
              scattered + (static_cast<std::size_t>(-1 - entry) << group_shift);
          for (int k = 0; k < run; ++k)
            totals[from + k] += static_cast<double>(family[slots[lane + k]]);
        }
      }
    }
    for (int k = count; k < Lanes; ++k) totals[k] = totals[0];
  }
};

}  // namespace poreweave
