#include "io/mesh/conformity.hpp"

#include <fmt/format.h>
#include <numeric>

#include "core/assert.hpp"
#include "core/disjoint_sets.hpp"
#include "core/error.hpp"
#include "core/geometry/box_tree.hpp"
#include "core/tolerances.hpp"

namespace poreweave {
namespace {

constexpr double slack = 1e-4;  // of a cell's size; text files round their coordinates

class Conformity {
 public:
  Conformity(Mesh& mesh, std::span<const std::size_t> tags, const MeshRequest& request)
      : mesh_(mesh), tags_(tags), request_(request), parts_(mesh.cells.size()) {}

  std::vector<Facet> run(std::vector<std::string>& notes) {
    pair_facets();
    if (request_.join != Join::none && merge_coincident_nodes(notes)) pair_facets();
    std::vector<Box> boxes;
    for (std::size_t cell = 0; cell < mesh_.cells.size(); ++cell)
      boxes.push_back(mesh_.bounds(cell));
    cells_ = BoxTree(boxes);
    for (const Facet& facet : boundary_) require_no_overlap(facet);
    if (request_.join != Join::none) find_walls(notes);
    return std::move(boundary_);
  }

 private:
  [[nodiscard]] const ReferenceCell& shape(const Facet& facet) const {
    return reference_cell(mesh_.cells[facet.cell].type);
  }
  [[nodiscard]] const std::vector<int>& corners(const Facet& facet) const {
    return shape(facet).facets[facet.local];
  }

  /// The middle of a facet, in the cell's reference coordinates.
  [[nodiscard]] Point middle(const Facet& facet) const {
    Point sum;
    for (const int corner : corners(facet)) sum += shape(facet).vertices[corner];
    return 1 / static_cast<double>(corners(facet).size()) * sum;
  }

  /// A point just outside the cell (`outward` = 1) or just inside (-1), from a reference point on a
  /// facet.
  [[nodiscard]] Point beside(const Facet& facet, const Point& reference, double outward) const {
    const Point& gradient = shape(facet).coordinates[facet.local].gradient;
    return mesh_.map(facet.cell, reference - outward * 10 * slack * gradient).x;
  }

  [[nodiscard]] Point inward_normal(const Facet& facet) const {
    const Point& gradient = shape(facet).coordinates[facet.local].gradient;
    const auto rows = mesh_.map(facet.cell, middle(facet)).inverse();
    return gradient[0] * rows[0] + gradient[1] * rows[1] + gradient[2] * rows[2];
  }

  [[nodiscard]] std::optional<std::size_t> other_cell_at(const Point& x, std::size_t own) const {
    for (const std::size_t cell : cells_.meeting(Box::around(x, {}))) {
      const std::optional<Point> reference = cell != own ? mesh_.invert(cell, x) : std::nullopt;
      if (reference && reference_cell(mesh_.cells[cell].type).outside(*reference) < rounding_margin)
        return cell;
    }
    return std::nullopt;
  }

  [[noreturn]] void refuse(std::size_t a, std::size_t b, const char* fault, const Point& at,
                           const char* cause) const {
    throw InputError(
        request_.origin,
        fmt::format("elements {} and {} {} at {}, {}; mesh the parts together, in Gmsh after "
                    "BooleanFragments or Coherence",
                    tags_[a], tags_[b], fault, to_string(at), cause));
  }
  [[noreturn]] void refuse_overlap(std::size_t a, std::size_t b, const Point& at) const {
    refuse(a, b, "overlap", at, "so that space would count twice");
  }

  /// Finds the boundary facets, and the parts that shared facets hold together. Two cells on the
  /// same side of a facet overlap, and are refused.
  void pair_facets() {
    const std::vector<std::pair<FacetKey, Facet>> all = mesh_.sorted_facets();
    boundary_.clear();
    for (std::size_t k = 0; k < all.size(); ++k) {
      const auto is_same = [&](std::size_t next) {
        return next < all.size() && all[next].first == all[k].first;
      };
      const Facet& own = all[k].second;
      if (!is_same(k + 1)) {
        boundary_.push_back(own);
        continue;
      }
      const Facet& other = all[k + 1].second;
      if (is_same(k + 2) || dot(inward_normal(own), inward_normal(other)) > 0)
        refuse_overlap(own.cell, other.cell, mesh_.map(own.cell, middle(own)).x);
      parts_.join(own.cell, other.cell);
      ++k;
    }
  }

  /// Calls `visit(a, b, pairs)` for each two boundary facets that coincide vertex on vertex.
  /// `pairs` are their coincident nodes.
  template <class Visit>
  void for_each_coincident_pair(const Visit& visit) const {
    std::vector<Box> boxes;
    for (const Facet& facet : boundary_) {
      double shortest = Box::far;
      const std::span<const int> nodes = mesh_.nodes_of(facet.cell);
      for (const int node : nodes.subspan(1))
        shortest = std::min(shortest, norm(mesh_.nodes[node] - mesh_.nodes[nodes[0]]));
      boxes.push_back(
          Box::around(mesh_.map(facet.cell, middle(facet)).x, diagonal(3, slack * shortest)));
    }
    const BoxTree tree(boxes);
    for (std::size_t k = 0; k < boxes.size(); ++k) {
      for (const std::size_t other : tree.meeting(boxes[k])) {
        if (other <= k) continue;
        const std::vector<std::pair<int, int>> pairs =
            matches(boundary_[k], boundary_[other], norm(boxes[k].size()));
        if (!pairs.empty()) visit(boundary_[k], boundary_[other], pairs);
      }
    }
  }

  /// The pairs of nodes of two facets that lie within `reach` of each other. It is empty unless
  /// every vertex has such a partner.
  [[nodiscard]] std::vector<std::pair<int, int>> matches(const Facet& a, const Facet& b,
                                                         double reach) const {
    std::vector<std::pair<int, int>> pairs;
    for (const int own : corners(a)) {
      for (const int other : corners(b)) {
        const std::pair pair(mesh_.vertex(a.cell, own), mesh_.vertex(b.cell, other));
        if (norm(mesh_.nodes[pair.first] - mesh_.nodes[pair.second]) <= reach)
          pairs.push_back(pair);
      }
    }
    if (pairs.size() != corners(a).size() || pairs.size() != corners(b).size()) pairs.clear();
    return pairs;
  }

  /// Merges the nodes of coincident boundary facets. Returns whether it merged any.
  bool merge_coincident_nodes(std::vector<std::string>& notes) {
    DisjointSets nodes(mesh_.nodes.size());
    Box place;
    long facets = 0;
    for_each_coincident_pair(
        [&](const Facet& a, const Facet& b, const std::vector<std::pair<int, int>>& pairs) {
          if (request_.join == Join::parts && parts_.root(a.cell) == parts_.root(b.cell)) return;
          ++facets;
          for (const auto& [own, other] : pairs) {
            nodes.join(own, other);
            place.include(mesh_.nodes[own]);
          }
        });
    if (facets == 0) return false;
    for (int& node : mesh_.cell_nodes) node = nodes.root(node);
    for (auto& [key, group] : mesh_.facet_groups) {
      for (int& node : key) node = node >= 0 ? nodes.root(node) : node;
      key = facet_key(key);
    }
    std::ranges::sort(mesh_.facet_groups);
    const auto repeats = std::ranges::unique(mesh_.facet_groups);
    mesh_.facet_groups.erase(repeats.begin(), repeats.end());
    if (request_.join == Join::parts) {
      notes.push_back(
          fmt::format("{}: its parts share no nodes on {} facets where they touch, from {} to {}, "
                      "and are joined there; "
                      "join = false keeps a wall between them",
                      request_.origin, facets, to_string(place.min), to_string(place.max)));
    }
    return true;
  }

  /// Cells that overlap with no fold between them do so at the boundary.
  void require_no_overlap(const Facet& facet) const {
    std::vector<Point> points{middle(facet)};
    for (const int corner : corners(facet))
      points.push_back(0.9 * shape(facet).vertices[corner] + 0.1 * points[0]);
    for (const Point& reference : points) {
      const Point x = beside(facet, reference, -1);
      if (const auto other = other_cell_at(x, facet.cell)) refuse_overlap(facet.cell, *other, x);
    }
  }

  /// Finds the boundary facets that still have cells on both sides. A slit with matching vertices
  /// gets a note, and any other contact is refused.
  void find_walls(std::vector<std::string>& notes) {
    std::vector<std::pair<std::size_t, int>> twins;
    Box place;
    for_each_coincident_pair([&](const Facet& a, const Facet& b, const auto& /*pairs*/) {
      twins.insert(twins.end(), {{a.cell, a.local}, {b.cell, b.local}});
      place.include(mesh_.map(a.cell, middle(a)).x);
    });
    std::ranges::sort(twins);
    for (const Facet& facet : boundary_) {
      if (std::ranges::binary_search(twins, std::pair(facet.cell, facet.local))) continue;
      const Point x = beside(facet, middle(facet), 1);
      if (const auto other = other_cell_at(x, facet.cell))
        refuse(facet.cell, *other, "touch", x,
               "but share no nodes there, which makes a wall, as join = false allows");
    }
    if (twins.empty()) return;
    notes.push_back(
        fmt::format("{}: it has a slit of {} facets from {} to {}, where cells share no nodes, and "
                    "that is a wall; "
                    "join = true closes it, and join = false keeps it",
                    request_.origin, twins.size() / 2, to_string(place.min), to_string(place.max)));
  }

  Mesh& mesh_;
  std::span<const std::size_t> tags_;
  const MeshRequest& request_;
  DisjointSets parts_;  // of cells
  std::vector<Facet> boundary_;
  BoxTree cells_;
};

}  // namespace

std::vector<Facet> make_conforming(Mesh& mesh, std::span<const std::size_t> tags,
                                   const MeshRequest& request, std::vector<std::string>& notes) {
  PW_ASSERT(tags.size() == mesh.cells.size());
  return Conformity(mesh, tags, request).run(notes);
}

}  // namespace poreweave
