#include "numerics/pore_flow/staggered_grid.hpp"

namespace poreweave {

StaggeredGrid::StaggeredGrid(const FlowSetting& setting)
    : setting_(setting), flags_(setting.topology.nodes()) {
  find_conditions();
  const auto is_free = [&](const Index3& site, int side) {
    const FaceCondition* given = condition(site, side);
    return given != nullptr && given->kind != FaceCondition::Kind::velocity;
  };
  topology().for_each_node([&](int node, const Index3& site) {
    for (int axis = 0; axis < topology().grid().dimension; ++axis) {
      if (topology().node_at(stepped(site, 2 * axis)) >= 0 || is_free(site, 2 * axis + 1))
        flags_[node] |= 1U << axis;
      if (is_free(site, 2 * axis)) flags_[node] |= 8U << axis;
    }
  });
  topology().halo().fill(flags_);
  number_rows();
}

void StaggeredGrid::find_conditions() {
  std::unordered_multimap<int, const FaceCondition*> by_node;
  std::vector<bool> is_open(topology().nodes());
  for (const FaceCondition& given : setting_.conditions) {
    by_node.emplace(given.node, &given);
    is_open[given.node] = true;
  }
  struct Entry {
    std::size_t key;
    FaceCondition condition;
  };
  const auto add_to = [&](std::vector<Entry>& list) {
    return [&](int node, const Index3& site) {
      if (!is_open[node]) return;
      for (auto [next, end] = by_node.equal_range(node); next != end; ++next)
        list.push_back({6 * flatten(site, topology().size()) + next->second->side, *next->second});
    };
  };
  std::vector<Entry> outer;
  topology().for_each_outer_node(add_to(outer));
  std::vector<Entry> all = ranks::concatenated(std::move(outer));
  topology().for_each_node(add_to(all));
  for (const auto& [key, given] : all) conditions_[key] = given;
}

void StaggeredGrid::number_rows() {
  const Halo& nodes = topology().halo();
  auto next = static_cast<int>(nodes.own);
  const auto for_each_lower_face = [&](std::size_t node, const auto& visit) {
    for (int axis = 0; axis < 3; ++axis) {
      if ((flags_[node] >> (3 + axis) & 1U) != 0) visit(3 * node + axis);
    }
  };
  const auto number_lower_faces = [&](std::size_t first, std::size_t count) {
    for (std::size_t node = first; node < first + count; ++node)
      for_each_lower_face(node, [&](std::size_t key) { lower_rows_[key] = next++; });
  };
  number_lower_faces(0, nodes.own);
  halo_ = {static_cast<std::size_t>(next), nodes.peers};
  for (Halo::Peer& peer : halo_.peers) {
    for (const int node : std::vector(peer.sent))
      for_each_lower_face(node, [&](std::size_t key) { peer.sent.push_back(lower_rows_.at(key)); });
    const int first_row = next;
    const std::size_t first_node = nodes.own + ghost_rows_.size();
    for (std::size_t k = 0; k < peer.ghosts; ++k) ghost_rows_.push_back(next++);
    number_lower_faces(first_node, peer.ghosts);
    peer.ghosts = next - first_row;
  }
}

int StaggeredGrid::lower_row(int node, int axis) const {
  return node >= 0 && (flags_[node] >> (3 + axis) & 1U) != 0 ? lower_rows_.at(3UL * node + axis)
                                                             : -1;
}

const FaceCondition* StaggeredGrid::condition(const Index3& site, int side) const {
  if (!topology().borders(site, side)) return nullptr;
  const auto found =
      conditions_.find(6 * flatten(topology().folded(site), topology().size()) + side);
  return found != conditions_.end() ? &found->second : nullptr;
}

StaggeredGrid::Value StaggeredGrid::value(const Face& face) const {
  const int axis = face.axis;
  const bool lower = !topology().encloses(face.site);
  const Index3 site = lower ? stepped(face.site, 2 * axis) : face.site;
  const int node = topology().node_at(site);
  if (node < 0) return {};
  const int row = lower ? lower_row(node, axis) : has_unknown(node, axis) ? row_of(node) : -1;
  if (row >= 0) return {4UL * row + axis, 0, true};
  const FaceCondition* given = condition(site, 2 * axis + (lower ? 0 : 1));
  return given != nullptr ? Value{{}, given->velocity[axis], true} : Value{};
}

double StaggeredGrid::length(const Index3& site, int axis) const {
  if (topology().periodic(axis) || axis >= topology().grid().dimension) return 1;
  const int last = topology().size()[axis] - 1;
  if (site[axis] < 0 || site[axis] > last) return 0;
  return !topology().grid().voxels && (site[axis] == 0 || site[axis] == last) ? 0.5 : 1;
}

double StaggeredGrid::area(const Face& face) const {
  return length(face.site, (face.axis + 1) % 3) * length(face.site, (face.axis + 2) % 3);
}

}  // namespace poreweave
