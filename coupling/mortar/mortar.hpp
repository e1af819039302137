// The weights W between windows' faces and their meshes, through a mortar grid on each side.
//
// A throat is a point source to a mesh, and the finer the mesh, the worse. So each InterfaceFace
// has a grid about a grain wide, with hat functions B. A face takes Σ B u over the grid's nodes,
// where u is the mesh's mean over that hat, and its amounts go back by the transpose. The weights
// sum to 1, and a uniform flux lands uniformly. Every rank has all values of the grids.
// Among blocks of rock the mean is weighted by their conductivities, or the flow would be forced
// through the tight ones.
#pragma once

#include "core/subdomain/interface.hpp"
#include "coupling/geometry/layout.hpp"

namespace poreweave {

/// By subdomain, on this rank: a window's by Robin face, and a mesh's by load. Others are empty.
using InterfaceValues = std::vector<std::vector<double>>;

class Mortar {
 public:
  struct Node {
    std::size_t window = 0;
    std::size_t mesh = 0;  // one that its hat lies on
    Point at;              // a point of both
    double area = 0;       // of its hat, on all meshes
  };

  Mortar(const Layout& layout, const Interfaces& interfaces);

  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  /// Whether this rank has the subdomain, and it is a mesh that meets a window.
  [[nodiscard]] bool has_loads(std::size_t subdomain) const { return loads_[subdomain] > 0; }

  /// The means over the hats.
  [[nodiscard]] std::vector<double> from_meshes(
      std::span<const std::span<const double>> values) const;
  /// A hat at the end of a side has its mean a third of its width inside. With `extrapolated`, the
  /// faces make up for that, so that a linear field is exact but the bounds are not kept.
  [[nodiscard]] InterfaceValues to_faces(std::span<const double> means,
                                         bool extrapolated = false) const;
  [[nodiscard]] std::vector<double> from_faces(const InterfaceValues& amounts) const;
  [[nodiscard]] InterfaceValues to_meshes(std::span<const double> amounts) const;

  /// A face's row of W, on the loads of one mesh.
  [[nodiscard]] Weights face_weights(std::size_t window, std::size_t face, std::size_t mesh) const;

  /// Above order 1 a mean has negative weights. This has none, and the same sums.
  [[nodiscard]] Mortar monotone() const;

  /// Wᵀ
  [[nodiscard]] InterfaceValues spread(const InterfaceValues& amounts) const {
    return to_meshes(from_faces(amounts));
  }

 private:
  void add_face(const Layout& layout, const Interfaces& interfaces, std::size_t window,
                const InterfaceFace& face);

  std::vector<Node> nodes_;
  std::vector<std::size_t> loads_;  // by subdomain
  // By subdomain.
  std::vector<std::vector<Weights>> means_;         // by node, on loads
  std::vector<std::vector<Weights>> hats_;          // by face, on nodes
  std::vector<std::vector<Weights>> extrapolated_;  // likewise
};

}  // namespace poreweave
