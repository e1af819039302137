// Writes Gmsh files whose cells line up with nothing.
#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <fstream>
#include <random>
#include <unistd.h>

#include "core/geometry/mesh.hpp"
#include "tests/support/solve.hpp"

namespace poreweave::test {

/// A box from the origin, with its inner nodes moved at random. Its side xmin is named "inlet", and
/// xmax "outlet". The file lasts as long as this does.
class RoughMesh {
 public:
  RoughMesh(CellType type, const Point& size, const std::array<int, 3>& counts, unsigned seed)
      : path_(std::filesystem::temp_directory_path() /
              fmt::format("poreweave_{}_{}.msh", getpid(), seed)) {
    Mesh mesh = type == CellType::prism ? prisms(size, counts) : box_mesh({{}, size}, counts, type);
    std::mt19937 random(seed);
    std::string nodes;
    for (int number = 1; Point& x : mesh.nodes) {
      for (int axis = 0; axis < mesh.dimension; ++axis) {
        const double shift = 0.36 * (static_cast<double>(random()) / std::mt19937::max() - 0.5);
        if (x[axis] > 1e-9 && x[axis] < size[axis] - 1e-9)
          x[axis] += shift * size[axis] / counts[axis];
      }
      nodes += fmt::format("{} {}\n", number++, fmt::join(x, " "));
    }
    for (const Facet& facet : mesh.boundary_facets()) {
      const Box bounds = mesh.simplices(facet)[0].bounds();
      std::vector<int> corners;
      for (const int local : reference_cell(type).facets[facet.local])
        corners.push_back(mesh.vertex(facet.cell, local));
      if (bounds.size()[0] < 1e-9)
        add(reference_cell(type).facet_type(facet.local), bounds.min[0] < 1e-9 ? 1 : 2, corners);
    }
    for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
      add(type, 3, {mesh.nodes_of(cell).begin(), mesh.nodes_of(cell).end()});
    std::ofstream(path_) << fmt::format(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n3\n{0} 1 \"inlet\"\n{0} 2 "
        "\"outlet\"\n"
        "{1} 3 "
        "\"soil\"\n$EndPhysicalNames\n$Nodes\n{2}\n{3}$EndNodes\n$Elements\n{4}\n{5}$EndElements\n",
        mesh.dimension - 1, mesh.dimension, mesh.nodes.size(), nodes, count_, elements_);
  }
  RoughMesh(const RoughMesh&) = delete;
  RoughMesh& operator=(const RoughMesh&) = delete;
  ~RoughMesh() { std::filesystem::remove(path_); }

  /// A subdomain's table.
  [[nodiscard]] std::string table() const {
    return fmt::format("{{method='fem', mesh='{}'}}", path_.string());
  }

 private:
  static Mesh prisms(const Point& size, const std::array<int, 3>& counts) {
    const Mesh boxes = box_mesh({{}, size}, counts, CellType::hexahedron);
    Mesh mesh{3, boxes.nodes};
    for (std::size_t cell = 0; cell < boxes.cells.size(); ++cell) {
      const std::span<const int> v = boxes.nodes_of(cell);
      for (const int k : {1, 2})
        mesh.add_cell(CellType::prism, 1, std::array{v[0], v[k], v[3], v[4], v[4 + k], v[7]});
    }
    return mesh;
  }

  /// Gmsh goes round each quadrilateral.
  void add(CellType type, int group, std::vector<int> corners) {
    constexpr std::array codes{15, 1, 2, 3, 4, 5, 6};  // by CellType
    for (std::size_t k = 2; k < corners.size() && reference_cell(type).box; k += 4)
      std::swap(corners[k], corners[k + 1]);
    for (int& corner : corners) ++corner;
    elements_ += fmt::format("{} {} 2 {} {} {}\n", ++count_, codes[static_cast<int>(type)], group,
                             group, fmt::join(corners, " "));
  }

  std::filesystem::path path_;
  std::string elements_;
  int count_ = 0;
};

}  // namespace poreweave::test
