// Union-find with path halving, for the connected parts of pores, meshes and matrices.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/assert.hpp"

namespace poreweave {

/// The root of a set is its lowest item, so the result does not depend on the order of the joins.
/// In a periodic domain each item also knows how many periods it lies ahead of its root.
class DisjointSets {
 public:
  struct Place {
    int root = 0;
    int periods = 0;
  };

  /// Each of the items from 0 to `count` - 1 starts as a set of its own.
  explicit DisjointSets(std::size_t count) : parents_(count), periods_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  Place find(int item) {
    PW_ASSERT(item >= 0 && item < std::ssize(parents_));
    int periods = 0;
    for (; parents_[item] != item; item = parents_[item]) {
      periods_[item] += periods_[parents_[item]];
      parents_[item] = parents_[parents_[item]];
      periods += periods_[item];
    }
    return {item, periods};
  }
  int root(int item) { return find(item).root; }

  /// Joins the sets of `a` and `b`, where `b` lies `periods` ahead of `a`. Says whether that closes
  /// a loop round the period.
  bool join(int a, int b, int periods = 0) {
    const auto [first, first_periods] = find(a);
    const auto [second, second_periods] = find(b);
    const int ahead = first_periods + periods - second_periods;
    if (first == second) return ahead != 0;
    parents_[std::max(first, second)] = std::min(first, second);
    periods_[std::max(first, second)] = second > first ? ahead : -ahead;
    return false;
  }

 private:
  std::vector<int> parents_;
  std::vector<int> periods_;  // ahead of the parent
};

}  // namespace poreweave
