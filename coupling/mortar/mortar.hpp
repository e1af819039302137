// The weights W between windows' faces and their meshes, through a mortar grid on each side.
//
// A pore throat is a point source to a mesh, whose peak grows as the mesh is refined. So each
// InterfaceFace has a grid with a spacing of about a grain, and hat functions B. A pore's face
// takes the value Σ B u over the grid's nodes, where u is the mesh's mean over that hat. Its
// amounts go back by the transpose. The weights sum to 1, and a uniform flux lands uniformly. Every
// rank has all values of the grids.
//
// Among blocks of rock the mean is weighted by their conductivities, or the flow would be forced
// through the tight ones.
#pragma once

#include "core/subdomain/interface.hpp"
#include "coupling/geometry/layout.hpp"

namespace poreweave {

/// By subdomain, on this rank: a window's by Robin face, and a mesh's by load. Others are empty.
using InterfaceValues = std::vector<std::vector<double>>;

/// Values go to the windows by `from_meshes` and then `to_faces`, which is W. Amounts come back by
/// `from_faces` and then `to_meshes`, which is Wᵀ. All ranks call the two `from_` together.
class Mortar {
 public:
  struct Node {
    std::size_t window = 0;
    std::size_t mesh = 0;  // a mesh that its hat lies on
    Point at;              // a point of the hat, on that mesh
    double area = 0;       // of its hat, on all meshes
  };

  Mortar(const Layout& layout, const Interfaces& interfaces);

  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  /// Whether this rank has the subdomain, and it is a mesh that meets a window.
  [[nodiscard]] bool has_loads(std::size_t subdomain) const { return loads_[subdomain] > 0; }

  /// By node: the mean over its hat of the meshes' `values`, which are [subdomain][load].
  [[nodiscard]] std::vector<double> from_meshes(
      std::span<const std::span<const double>> values) const;
  /// Interpolates the nodes' `means` to the windows' faces.
  [[nodiscard]] InterfaceValues to_faces(std::span<const double> means) const;
  /// By node: its share of the `amounts` on the windows' faces, summed over all ranks.
  [[nodiscard]] std::vector<double> from_faces(const InterfaceValues& amounts) const;
  /// Shares the nodes' `amounts` among the meshes' loads.
  [[nodiscard]] InterfaceValues to_meshes(std::span<const double> amounts) const;

  /// By face of a window: the hats' values at its centre.
  [[nodiscard]] const std::vector<Weights>& hats(std::size_t window) const { return hats_[window]; }
  /// A node's mean, on the loads of a mesh that `has_loads`.
  [[nodiscard]] const Weights& mean_weights(std::size_t mesh, std::size_t node) const {
    return means_[mesh][node];
  }
  /// A face's row of W, on the loads of one mesh.
  [[nodiscard]] Weights face_weights(std::size_t window, std::size_t face, std::size_t mesh) const;

  /// A copy without the negative weights that a mean has on elements above order 1. The other
  /// weights are scaled to keep each mean's sum.
  [[nodiscard]] Mortar monotone() const;

  /// Wᵀ: from amounts on the windows' faces to amounts on the meshes' loads.
  [[nodiscard]] InterfaceValues spread(const InterfaceValues& amounts) const {
    return to_meshes(from_faces(amounts));
  }

 private:
  void add_face(const Layout& layout, const Interfaces& interfaces, std::size_t window,
                const InterfaceFace& face);

  std::vector<Node> nodes_;
  std::vector<std::size_t> loads_;  // by subdomain: how many it has, or 0 if it meets no window
  // By subdomain.
  std::vector<std::vector<Weights>> means_;  // by node, on loads
  std::vector<std::vector<Weights>> hats_;   // by face, on nodes
};

}  // namespace poreweave
