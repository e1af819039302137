#include "core/geometry/box_tree.hpp"

#include <numeric>

namespace poreweave {

BoxTree::BoxTree(std::span<const Box> boxes) {
  if (boxes.empty()) return;
  std::vector<std::size_t> items(boxes.size());
  std::iota(items.begin(), items.end(), 0);
  nodes_.reserve(2 * boxes.size());
  build(boxes, items);
}

void BoxTree::build(std::span<const Box> boxes, std::span<std::size_t> items) {
  Box all;
  for (const std::size_t item : items) all.include(boxes[item]);
  const std::size_t self = nodes_.size();
  nodes_.push_back({all, 0, items[0]});
  if (items.size() > 1) {
    const Point size = all.size();
    const auto axis = std::ranges::max_element(size) - size.begin();
    const std::size_t half = items.size() / 2;
    std::ranges::nth_element(
        items, items.begin() + static_cast<std::ptrdiff_t>(half), {},
        [&](std::size_t k) { return boxes[k].min[axis] + boxes[k].max[axis]; });
    build(boxes, items.first(half));
    build(boxes, items.subspan(half));
  }
  nodes_[self].next = nodes_.size();
}

std::vector<std::size_t> BoxTree::meeting(const Box& query) const {
  std::vector<std::size_t> found;
  for (std::size_t index = 0; index < nodes_.size();) {
    const Node& node = nodes_[index];
    if (!node.box.meets(query)) {
      index = node.next;
    } else if (node.next == ++index) {
      found.push_back(node.item);
    }
  }
  return found;
}

}  // namespace poreweave
