// The spatial index: a balanced hierarchy of bounding boxes.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/geometry/point.hpp"

namespace poreweave {

class BoxTree {
 public:
  BoxTree() = default;
  explicit BoxTree(std::span<const Box> boxes);

  /// The indices of the boxes that meet `query`.
  [[nodiscard]] std::vector<std::size_t> meeting(const Box& query) const;

 private:
  struct Node {
    Box box;
    std::size_t next = 0;  // the first node past this one's descendants
    std::size_t item = 0;  // leaves only
  };

  void build(std::span<const Box> boxes, std::span<std::size_t> items);

  std::vector<Node> nodes_;  // depth first
};

}  // namespace poreweave
