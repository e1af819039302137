#include "core/grid/footprint.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "core/assert.hpp"

namespace poreweave {
namespace {

Index3 size_of(const VoxelBox& box) {
  return {box.high[0] - box.low[0], box.high[1] - box.low[1], box.high[2] - box.low[2]};
}

Footprint::Cuts cuts_at_sides(const Index3& size, const std::vector<VoxelBox>& boxes) {
  Footprint::Cuts cuts;
  for (int axis = 0; axis < 3; ++axis) {
    std::set<int> marks{0, size[axis]};
    for (const VoxelBox& box : boxes) marks.insert({box.low[axis], box.high[axis]});
    cuts[axis].assign(marks.begin(), marks.end());
  }
  return cuts;
}

}  // namespace

Footprint::Footprint(Cuts cuts, std::vector<bool> resolved)
    : cuts_(std::move(cuts)), resolved_(std::move(resolved)) {
  index();
}

Footprint::Footprint(const Index3& size, const std::vector<VoxelBox>& boxes)
    : cuts_(cuts_at_sides(size, boxes)) {
  for (const int z : std::vector(cuts_[2].begin(), cuts_[2].end() - 1)) {
    for (const int y : std::vector(cuts_[1].begin(), cuts_[1].end() - 1)) {
      for (const int x : std::vector(cuts_[0].begin(), cuts_[0].end() - 1)) {
        resolved_.push_back(std::ranges::any_of(boxes, [&](const VoxelBox& box) {
          return box.low[0] <= x && x < box.high[0] && box.low[1] <= y && y < box.high[1] &&
                 box.low[2] <= z && z < box.high[2];
        }));
      }
    }
  }
  index();
}

void Footprint::index() {
  for (int axis = 0; axis < 3; ++axis) {
    PW_ASSERT(cuts_[axis].size() > 1 && cuts_[axis][0] == 0);
    counts_[axis] = static_cast<int>(cuts_[axis].size()) - 1;
    for (int layer = 0; layer < counts_[axis]; ++layer)
      layers_[axis].resize(cuts_[axis][layer + 1], layer);
  }
  PW_ASSERT(resolved_.size() == product(counts_));
  for (const VoxelBox& box : boxes()) voxels_ += product(size_of(box));
}

bool Footprint::contains(const VoxelBox& box) const {
  VoxelBox blocks;
  for (int axis = 0; axis < 3; ++axis) {
    blocks.low[axis] = layers_[axis][std::max(box.low[axis], 0)];
    blocks.high[axis] = layers_[axis][std::min(box.high[axis], cuts_[axis].back()) - 1] + 1;
  }
  bool all = true;
  for_each_index(blocks.low, size_of(blocks),
                 [&](const Index3& block) { all = all && resolved_[flatten(block, counts_)]; });
  return all;
}

VoxelBox Footprint::bounds() const {
  PW_ASSERT(voxels_ > 0);
  VoxelBox all = boxes().front();
  for (const VoxelBox& box : boxes()) {
    for (int axis = 0; axis < 3; ++axis) {
      all.low[axis] = std::min(all.low[axis], box.low[axis]);
      all.high[axis] = std::max(all.high[axis], box.high[axis]);
    }
  }
  return all;
}

Footprint Footprint::trimmed() const {
  const VoxelBox kept = bounds();
  Cuts cuts;
  Index3 counts{};
  for (int axis = 0; axis < 3; ++axis) {
    for (const int cut : cuts_[axis]) {
      if (cut >= kept.low[axis] && cut <= kept.high[axis])
        cuts[axis].push_back(cut - kept.low[axis]);
    }
    counts[axis] = static_cast<int>(cuts[axis].size()) - 1;
  }
  std::vector<bool> resolved;
  for_each_index(block_of(kept.low), counts, [&](const Index3& block) {
    resolved.push_back(resolved_[flatten(block, counts_)]);
  });
  return {std::move(cuts), std::move(resolved)};
}

std::vector<VoxelBox> Footprint::behind_side(int side) const {
  std::vector<bool> exposed;
  for_each_index(counts_, [&](const Index3& block) {
    const Index3 next = stepped(block, side ^ 1);
    const bool is_outermost = next[side / 2] < 0 || next[side / 2] == counts_[side / 2];
    exposed.push_back(resolved_[flatten(block, counts_)] &&
                      (is_outermost || !resolved_[flatten(next, counts_)]));
  });
  return merged(std::move(exposed), side / 2);
}

// Each box grows from its first block along x, then y and then z, as far as it can.
std::vector<VoxelBox> Footprint::merged(std::vector<bool> chosen, int apart) const {
  std::vector<VoxelBox> boxes;
  for_each_index(counts_, [&](const Index3& first) {
    if (!chosen[flatten(first, counts_)]) return;
    Index3 size{1, 1, 1};
    VoxelBox& box = boxes.emplace_back();
    for (int axis = 0; axis < 3; ++axis) {
      for (bool grows = axis != apart; grows && first[axis] + size[axis] < counts_[axis];) {
        Index3 next = first;
        Index3 layer = size;
        next[axis] += std::exchange(layer[axis], 1);
        for_each_index(next, layer, [&](const Index3& block) {
          grows = grows && chosen[flatten(block, counts_)];
        });
        size[axis] += grows ? 1 : 0;
      }
      box.low[axis] = cuts_[axis][first[axis]];
      box.high[axis] = cuts_[axis][first[axis] + size[axis]];
    }
    for_each_index(first, size,
                   [&](const Index3& block) { chosen[flatten(block, counts_)] = false; });
  });
  return boxes;
}

}  // namespace poreweave
