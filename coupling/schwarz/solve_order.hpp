// The order of the overlapping subdomains in one Schwarz iteration.
#pragma once

#include "core/problem/boundary_kinds.hpp"
#include "coupling/geometry/layout.hpp"

namespace poreweave {

class SolveOrder {
 public:
  /// If `concurrent`, the asynchronous subdomains and the others do not wait for each other.
  SolveOrder(const Layout& layout, Exchange exchange, bool concurrent)
      : layout_(layout),
        order_(layout.overlapping().begin(), layout.overlapping().end()),
        concurrent_(concurrent) {
    // From fine to coarse, the Neumann side takes the flux of the same iteration, so that every
    // iteration conserves mass.
    if (exchange == Exchange::flux || concurrent) std::ranges::reverse(order_);
  }

  [[nodiscard]] auto begin() const { return order_.begin(); }
  [[nodiscard]] auto end() const { return order_.end(); }

  /// Whether the receiver gets the donor's data of the same iteration, and not a guess.
  [[nodiscard]] bool precedes(std::size_t donor, std::size_t receiver) const {
    return (!concurrent_ || layout_[donor].asynchronous == layout_[receiver].asynchronous) &&
           std::ranges::find(order_, donor) < std::ranges::find(order_, receiver);
  }

  [[nodiscard]] bool is_concurrent() const { return concurrent_; }

 private:
  const Layout& layout_;
  std::vector<std::size_t> order_;
  bool concurrent_;
};

}  // namespace poreweave
