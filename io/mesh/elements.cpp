#include "io/mesh/elements.hpp"

#include <bit>
#include <fmt/format.h>
#include <set>

#include "core/error.hpp"
#include "core/tolerances.hpp"
#include "io/mesh/conformity.hpp"

namespace poreweave {
namespace {

/// Adds the nodes that a serendipity cell lacks, where its own map puts them: at the middle of a
/// face or of a hexahedron, from the vertices and the edges round it.
void add_missing_nodes(CellType type, std::vector<int>& cell, std::vector<Point>& nodes) {
  const std::vector<Point>& places = lagrange_basis(type, 2).nodes();
  const auto vertices_of = [&](std::size_t node) {
    unsigned bits = 0;
    for (const double weight : lagrange_basis(type, 1).values(places[node]))
      bits = 2 * bits + (weight > rounding_margin ? 1 : 0);
    return bits;
  };
  for (std::size_t missing = 0; missing < cell.size(); ++missing) {
    if (cell[missing] >= 0) continue;
    const unsigned around = vertices_of(missing);
    Point x;
    for (std::size_t node = 0; node < cell.size(); ++node) {
      const unsigned own = vertices_of(node);
      if ((own & ~around) != 0 || std::popcount(own) > 2) continue;
      x += (std::popcount(own) == 1 ? -0.25 : 2.0 / std::popcount(around)) * nodes[cell[node]];
    }
    cell[missing] = static_cast<int>(nodes.size());
    nodes.push_back(x);
  }
}

class MeshMaker {
 public:
  MeshMaker(MeshContent content, const MeshRequest& request)
      : content_(std::move(content)), request_(request), origin_(request.origin) {}

  Mesh make(std::vector<std::string>& notes) {
    for (const FileElement& element : content_.elements)
      mesh_.dimension = std::max(mesh_.dimension, dimension(element));
    if (mesh_.dimension == 0)
      throw InputError(origin_, "it has no cells; mesh the geometry before saving it");
    mesh_.nodes = std::move(content_.nodes);
    std::map<std::array<int, 8>, std::size_t> cells;  // by their sorted vertices
    for (const FileElement& element : content_.elements) {
      const std::span<const int> vertices =
          nodes_of(element).first(reference_cell(element.shape->type).vertices.size());
      if (dimension(element) == mesh_.dimension) {
        std::array<int, 8> key{};
        std::ranges::partial_sort_copy(vertices, key);
        const auto [entry, fresh] = cells.try_emplace(key, mesh_.cells.size());
        if (fresh) add_cell(element);
        int& group = mesh_.cells[entry->second].group;
        group = group_with(group, element);
      } else if (element.physical) {
        mesh_.facet_groups.emplace_back(facet_key(vertices), group_with(0, element));
      }
    }

    zero_unused_axes();
    for (std::size_t cell = 0; cell < mesh_.cells.size(); ++cell) check_shape(cell);
    const std::vector<Facet> boundary = make_conforming(mesh_, tags_, request_, notes);
    std::ranges::sort(mesh_.facet_groups);
    find_inner_groups(boundary);
    return std::move(mesh_);
  }

 private:
  static int dimension(const FileElement& element) {
    return reference_cell(element.shape->type).dimension;
  }

  [[nodiscard]] std::span<const int> nodes_of(const FileElement& element) const {
    return std::span(content_.element_nodes)
        .subspan(element.first_node, element.shape->places.size());
  }

  void add_cell(const FileElement& element) {
    const ElementShape& shape = *element.shape;
    const LagrangeBasis& basis = lagrange_basis(shape.type, shape.order);
    std::vector<int> nodes(basis.size(), -1);
    for (std::size_t k = 0; k < shape.places.size(); ++k)
      nodes[shape.places[k]] = nodes_of(element)[k];
    add_missing_nodes(shape.type, nodes, mesh_.nodes);
    mesh_.add_cell(shape.type, shape.order, nodes);
    tags_.push_back(element.tag);
  }

  /// The group with the names of `group` and that of the element's physical group.
  int group_with(int group, const FileElement& element) {
    if (!element.physical) return group;
    const auto named = content_.names.find({dimension(element), *element.physical});
    std::set<std::string> names(mesh_.groups[group].begin(), mesh_.groups[group].end());
    names.insert(named != content_.names.end() ? named->second : std::to_string(*element.physical));
    const auto [entry, fresh] = groups_.try_emplace(names, static_cast<int>(mesh_.groups.size()));
    if (fresh) mesh_.groups.emplace_back(names.begin(), names.end());
    return entry->second;
  }

  /// Gmsh numbers the groups of each dimension apart, so a name stands for its highest one alone.
  void find_inner_groups(std::span<const Facet> boundary) {
    if (mesh_.facet_groups.empty()) return;
    const auto dimension_of = [](const FacetKey& key) {
      return key[2] >= 0 ? 2 : key[1] >= 0 ? 1 : 0;
    };
    std::vector<int> highest(mesh_.groups.size());
    for (const auto& [key, group] : mesh_.facet_groups)
      highest[group] = std::max(highest[group], dimension_of(key));
    std::erase_if(mesh_.facet_groups, [&](const auto& entry) {
      return dimension_of(entry.first) < highest[entry.second];
    });

    std::set<FacetKey> outer;
    for (const Facet& facet : boundary) outer.insert(mesh_.key(facet));
    for (const auto& entry : mesh_.facet_groups) {
      if (!outer.contains(entry.first)) mesh_.inner_groups.push_back(entry);
    }
  }

  void zero_unused_axes() {
    // Relative to the mesh's diagonal. Coordinates that were saved as floats lie in a plane so
    // well.
    constexpr double out_of_plane = 1e-6;
    Box bounds;
    for (const int node : mesh_.cell_nodes) bounds.include(mesh_.nodes[node]);
    for (int axis = mesh_.dimension; axis < 3; ++axis) {
      if (bounds.size()[axis] > out_of_plane * norm(bounds.size())) {
        throw InputError(
            origin_,
            fmt::format(
                "its cells are {}D, but their {} runs from {:g} to {:g}; lay it in the first axes, "
                "or put "
                "the cells of the full dimension in a physical group so that Gmsh saves them",
                mesh_.dimension, "xyz"[axis], bounds.min[axis], bounds.max[axis]));
      }
      for (Point& node : mesh_.nodes) node[axis] = 0;
    }
  }

  void check_shape(std::size_t cell) const {
    const Cell& entry = mesh_.cells[cell];
    // A Jacobian so small against that of the cell's bounding box is only rounding.
    constexpr double jacobian_rounding = 1e-14;
    const double flat =
        jacobian_rounding * std::pow(norm(mesh_.bounds(cell).size()), mesh_.dimension);
    const CellMap middle = mesh_.map(cell, reference_cell(entry.type).centre);
    for (const Point& point : quadrature(entry.type, entry.order + 1).points) {
      if (std::copysign(1.0, middle.determinant()) * mesh_.map(cell, point).determinant() > flat)
        continue;
      throw InputError(origin_, fmt::format("element {} at {} is flat or folded", tags_[cell],
                                            to_string(middle.x)));
    }
  }

  MeshContent content_;
  const MeshRequest& request_;
  const std::string& origin_;
  Mesh mesh_;
  std::vector<std::size_t> tags_;  // by cell
  std::map<std::set<std::string>, int> groups_;
};

}  // namespace

ElementShape::ElementShape(CellType cell, std::size_t nodes, std::string_view layout)
    : type(cell), order(nodes > reference_cell(cell).vertices.size() ? 2 : 1) {
  for (std::size_t node = 0; node < nodes; ++node) {
    const std::string_view digits = layout.substr(4 * node, 3);
    const Point halves(digits[0] - '0', digits[1] - '0', digits[2] - '0');
    places.push_back(lagrange_basis(type, order).node_at(0.5 * halves));
  }
}

Mesh make_mesh(MeshContent content, const MeshRequest& request, std::vector<std::string>& notes) {
  return MeshMaker(std::move(content), request).make(notes);
}

}  // namespace poreweave
