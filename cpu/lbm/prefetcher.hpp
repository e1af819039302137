#pragma once

#include "cpu/lbm/kernels.hpp"

namespace poreweave::cpu {
namespace {  // each set of kernels has its own

/// Draws the nodes that are coming into the second-level cache, evenly over a stage's work.
class Prefetcher {
 public:
  Prefetcher() = default;
  Prefetcher(NodeRanges ranges, const Prefetch& prefetch) {
    if (prefetch.distance != PrefetchDistance::far || prefetch.coming.empty()) return;
    next_ = prefetch.coming.data();
    end_ = next_ + prefetch.coming.size();
    node_ = next_->first;
    for (const auto& [first, last] : ranges) work_ += last - first;
    for (const auto& [first, last] : prefetch.coming) wanted_ += last - first;
  }

  [[nodiscard]] bool busy() const { return next_ != end_; }

  /// `done` more nodes have been swept. `fetch(node)` asks for the lines that start there.
  template <class Real, class Fetch>
  void keep_pace(long done, const Fetch& fetch) {
    constexpr long line = 64 / sizeof(Real);
    credit_ += done * wanted_;
    if (credit_ < line * work_ || next_ == end_) return;
    credit_ -= line * work_;
    fetch(node_);
    node_ += line;
    if (node_ < next_->last) return;
    if (++next_ != end_) node_ = next_->first;
  }

 private:
  const NodeRange* next_ = nullptr;
  const NodeRange* end_ = nullptr;
  std::size_t node_ = 0;
  long work_ = 0;
  long wanted_ = 0;
  long credit_ = 0;
};

}  // namespace
}  // namespace poreweave::cpu
