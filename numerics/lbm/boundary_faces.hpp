// How a lattice meets the rest of the problem: its open faces, and its flux interface.
#pragma once

#include <span>

#include "core/grid/face_flows.hpp"
#include "core/grid/topology.hpp"
#include "core/problem/boundary_kinds.hpp"
#include "core/subdomain/interface.hpp"
#include "core/subdomain/overlap_geometry.hpp"
#include "numerics/lbm/entropic_boundary.hpp"
#include "numerics/lbm/passes.hpp"

namespace poreweave {

/// The faces of one side that lie on one of the problem's boundaries.
struct OuterPatch {
  int side = 0;
  int boundary = 0;
  std::vector<SurfacePoint> surface;  // by face, in the user's units
  bool is_open = false;
  std::size_t first = 0;  // of its faces among the outer open ones

  /// The points at which the boundary's expressions are evaluated, one for each face.
  [[nodiscard]] std::vector<Point> points() const {
    std::vector<Point> all;
    for (const SurfacePoint& point : surface) all.push_back(point.at);
    return all;
  }
};

struct BoundaryFaces {
  std::vector<double> weights;  // by node: the volume that it owns, in cells, at most 1

  std::vector<BoundaryNode> nodes;
  /// Node after node. Their data are numbered in another order: Dirichlet points, loads, Robin
  /// faces, and then the outer faces patch by patch.
  std::vector<OpenFace> faces;
  std::vector<double> load_areas;   // by load: owned, in cell faces
  std::vector<double> outer_areas;  // by outer open face: owned, in cell faces
  std::vector<OuterPatch> outer;

  std::vector<InterfaceLink> interface_links;  // in the order of the nodes, as are `nodes`
  std::vector<double> interface_weights;  // the owned mass gained for a unit of population carried

  CouplingMesh coupling_mesh;

  [[nodiscard]] std::size_t interface_faces() const {
    return coupling_mesh.dirichlet_points.size() + coupling_mesh.loads +
           coupling_mesh.robin_faces.size();
  }
  /// Calls `visit(boundary node, face)` for each open face, in the order of the nodes.
  template <class Visit>
  void for_each_open_face(const Visit& visit) const {
    for (const BoundaryNode& here : nodes) {
      for (const OpenFace& face : std::span(faces).subspan(here.first_face, here.faces))
        visit(here, face);
    }
  }
  /// The patch of an outer open face. `face` is its datum less `interface_faces()`.
  [[nodiscard]] const OuterPatch& patch_of(std::size_t face) const {
    return *std::ranges::find_if(outer, [&](const OuterPatch& patch) {
      return patch.is_open && face < patch.first + patch.surface.size();
    });
  }
};

/// The length over which a window's Robin condition acts: the half cell from a face to a voxel's
/// centre. A node on the face has no such distance, and takes a sixteenth of a cell. Flow and
/// transport must use the same length.
inline double robin_distance(const Grid& grid) { return grid.spacing / (grid.voxels ? 2 : 16); }

/// Throws InputError for an overlap that is too thin.
BoundaryFaces find_boundary_faces(const Topology& topology, const BoundaryKinds& kinds,
                                  const std::string& origin, const OverlapGeometry& overlap);

/// By interface link: the flow rate out of the coarse side. `links` are as in SolvedFlow.
std::vector<double> interface_flows(const Topology& topology, const BoundaryFaces& boundary_faces,
                                    const FaceFlows<double>& links);

}  // namespace poreweave
