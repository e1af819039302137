#include "numerics/lbm/boundary_faces.hpp"

#include <fmt/format.h>
#include <map>
#include <numeric>

#include "core/error.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave {
namespace {

class FaceFinder {
 public:
  FaceFinder(const Topology& topology, const BoundaryKinds& kinds, const OverlapGeometry& overlap)
      : topology_(topology), grid_(topology.grid()), kinds_(kinds), overlap_(overlap) {}

  BoundaryFaces find(const std::string& origin) {
    // The weights are first the owned shares alone, which give the interface links.
    boundary_faces_.weights.resize(topology_.halo().size());
    const bool owns_all = overlap_.coarser_cover(grid_.bounds) == Cover::none;
    parallel_ranges(topology_.halo().size(), 16384, [&](std::size_t first, std::size_t last) {
      if (owns_all)
        return std::fill(boundary_faces_.weights.data() + first,
                         boundary_faces_.weights.data() + last, 1.0);
      topology_.for_each_node(
          first, last, [&](int node, const Index3& site) { share(node) = owned_share(site); });
    });
    topology_.for_each_node_and_ghost([&](int node, const Index3& site) {
      if (!topology_.is_ghost(node) && is_outermost(site)) add_faces(node, site);
      if (kinds_.exchange == Exchange::flux && share(node) < 1) add_interface_links(node, site);
    });
    boundary_faces_.weights.resize(topology_.nodes());
    if (!grid_.voxels)
      topology_.for_each_node_on_threads(
          [&](int node, const Index3& site) { share(node) *= topology_.cell_fraction(site); });
    number_data();
    sort_interface_links();
    for (int side = 0; side < 6; ++side) {
      if (!ranks::any(too_shallow_[side]) || ranks::any(takes_values_[side])) continue;
      throw InputError(origin, fmt::format("its {} side reaches less than one cell ({:g}) into the "
                                           "neighbouring subdomain; widen the overlap",
                                           side_names[side], grid_.spacing));
    }
    return std::move(boundary_faces_);
  }

 private:
  /// Names a list of the faces' data: an outer patch by its side and boundary, or an interface
  /// list.
  using List = std::pair<int, int>;
  static constexpr List value_list{-1, 0};
  static constexpr List load_list{-1, 1};
  static constexpr List robin_list{-1, 2};

  double& share(int node) { return boundary_faces_.weights[node]; }

  [[nodiscard]] bool is_outermost(const Index3& site) const {
    for (int axis = 0; axis < grid_.dimension; ++axis) {
      if (site[axis] == 0 || site[axis] == topology_.size()[axis] - 1 ||
          topology_.borders(site, 2 * axis) || topology_.borders(site, 2 * axis + 1))
        return true;
    }
    return false;
  }

  [[nodiscard]] double owned_share(Index3 site, int from_axis = 0) const {
    for (int axis = from_axis; axis < grid_.dimension; ++axis) {
      if (grid_.voxels || !topology_.periodic(axis) || site[axis] != 0) continue;
      const double near_half = owned_share(site, axis + 1);  // the cell wraps round
      site[axis] = grid_.size[axis] - 1;
      return (near_half + owned_share(site, axis + 1)) / 2;
    }
    const double share = overlap_.owned_share(grid_.cell(site));
    // What enters through a face counts with its node's share, which must then be the face's.
    for (int side = 0; side < 2 * grid_.dimension && kinds_.exact_areas && share > 0 && share < 1;
         ++side) {
      if (!topology_.touches(site, side)) continue;
      const Adjacent beyond = overlap_.adjacent(face_point(site, side), side_normal(side));
      if (beyond.fine || (!beyond.interface() && beyond.boundary >= 0 &&
                          kinds_.outer[beyond.boundary].kind != BoundaryKind::closed))
        return face_share(site, side);
    }
    return share;
  }

  /// The owned share of a node's face. It is extrapolated from just inside the lattice, where
  /// rounding cannot put the face outside a coarser subdomain.
  [[nodiscard]] double face_share(const Index3& site, int side) const {
    constexpr double least_face_share = 1e-6;  // less is what the extrapolation leaves of zero
    const auto share_at = [&](double depth) {
      return overlap_.owned_share(face_simplices(site, side, depth * overlap_.tolerance()));
    };
    const double share = 2 * share_at(1) - share_at(2);
    return share < least_face_share ? 0 : std::min(share, 1.0);
  }

  [[nodiscard]] std::vector<Simplex> face_simplices(const Index3& site, int side,
                                                    double set_back) const {
    Box face = grid_.cell(site);
    face.min[side / 2] = face.max[side / 2] =
        face_point(site, side)[side / 2] - set_back * side_normal(side)[side / 2];
    return split(face);
  }

  void add_open_face(int side, List list, bool takes_value, std::size_t place) {
    boundary_faces_.faces.push_back(
        {static_cast<std::uint32_t>(place), static_cast<std::uint8_t>(side), takes_value});
    lists_.push_back(list);
  }

  [[nodiscard]] Point face_point(const Index3& site, int side) const {
    Point at = grid_.position(site);
    at[side / 2] =
        side_position(topology_.touches(site, side) ? grid_.bounds : grid_.cell(site), side);
    return at;
  }

  /// The owned area of a node's face, in cell faces.
  double face_area(int node, const Index3& site) {
    return share(node) * topology_.cell_fraction(site) * (grid_.voxels ? 1 : 2);
  }

  [[nodiscard]] double cell_face() const { return grid_.cell_volume() / grid_.spacing; }

  void add_outer_face(int node, const Index3& site, int side, int boundary) {
    const BoundaryKind kind = kinds_.outer[boundary].kind;
    const double area = face_area(node, site);
    auto& [patch, areas] = outer_[{side, boundary}];
    if (kind != BoundaryKind::closed) {
      add_open_face(side, {side, boundary}, kind == BoundaryKind::dirichlet, areas.size());
      areas.push_back(area);
    }
    patch.push_back({face_point(site, side), area * cell_face() * side_normal(side)});
  }

  void add_interface_face(int node, const Index3& site, int side, const Adjacent& adjacent) {
    CouplingMesh& coupling_mesh = boundary_faces_.coupling_mesh;
    if (overlap_.is_window()) {
      add_open_face(side, robin_list, false, coupling_mesh.robin_faces.size());
      coupling_mesh.robin_faces.push_back(
          {face_point(site, side), side, face_area(node, site) * cell_face()});
    } else if (kinds_.exchange == Exchange::value || share(node) == 0) {
      add_open_face(side, value_list, true, coupling_mesh.dirichlet_points.size());
      coupling_mesh.dirichlet_points.push_back({face_point(site, side), side_normal(side)});
      takes_values_[side] = true;
    } else if (adjacent.fine) {
      add_open_face(side, load_list, false, coupling_mesh.loads);
      boundary_faces_.load_areas.push_back(face_area(node, site));
      add_patches(site, side, share(node), 0);
      ++coupling_mesh.loads;
    } else {
      too_shallow_[side] = true;  // it stays a wall: a value here would bring in unowned mass
    }
  }

  void add_patches(Index3 site, int side, double owned, int from_axis) {
    for (int axis = from_axis; axis < grid_.dimension; ++axis) {
      if (grid_.voxels || !topology_.periodic(axis) || site[axis] != 0) continue;
      Index3 periodic_site = site;
      periodic_site[axis] = grid_.size[axis] - 1;
      add_patches(periodic_site, side, owned, axis + 1);
    }
    CouplingMesh& mesh = boundary_faces_.coupling_mesh;
    for (const Simplex& simplex : face_simplices(site, side, 0))
      mesh.patches.push_back({{simplex, side_normal(side)}, owned, mesh.loads, kinds_.exact_areas});
  }

  void add_faces(int node, const Index3& site) {
    std::array<Adjacent, 6> adjacent;
    unsigned sides = 0;
    const std::size_t first_face = boundary_faces_.faces.size();
    for (int side = 0; side < 2 * grid_.dimension; ++side) {
      if (!topology_.borders(site, side)) continue;
      sides |= 1U << static_cast<unsigned>(side);
      adjacent[side] = overlap_.adjacent(face_point(site, side), side_normal(side));
      if (!adjacent[side].interface() && adjacent[side].boundary >= 0)
        add_outer_face(node, site, side, adjacent[side].boundary);
    }
    if (sides == 0) return;
    for (int side = 0; side < 2 * grid_.dimension; ++side) {
      if (adjacent[side].interface()) add_interface_face(node, site, side, adjacent[side]);
    }
    const std::size_t faces = boundary_faces_.faces.size() - first_face;
    if (faces == 0 && grid_.voxels) return;  // the link table is all that such a wall needs
    const int first = std::countr_zero(sides);
    const bool plain =
        std::has_single_bit(sides) && topology_.stencil().moving == 2 * grid_.dimension;
    const std::int32_t inward =
        plain ? far_offset(topology_, topology_.source(site, node, first ^ 1), first ^ 1) : -1;
    boundary_faces_.nodes.push_back(
        {static_cast<std::uint32_t>(node), static_cast<std::uint32_t>(first_face), inward,
         static_cast<std::uint8_t>(first), static_cast<std::uint8_t>(faces),
         static_cast<std::uint8_t>(sides)});
  }

  void add_interface_links(int node, const Index3& site) {
    const Stencil& stencil = topology_.stencil();
    for (int i = 0; i < stencil.moving; ++i) {
      const Topology::End end = topology_.source(site, node, i);
      double weight = share(end.node) - share(node);
      if (weight <= 0 || topology_.is_ghost(end.node)) continue;
      const int* e = stencil.directions[i].e;
      const int* sent = stencil.directions[opposite(end.direction)].e;
      Point link;
      for (int axis = 0; axis < grid_.dimension; ++axis) {
        link[axis] = e[axis] == sent[axis] ? -e[axis] * grid_.spacing : 0;  // 0 if mirrored
        const bool in_face =
            e[axis] == 0 && !grid_.voxels &&
            (topology_.touches(site, 2 * axis) || topology_.touches(site, 2 * axis + 1));
        if (in_face) weight /= 2;
      }
      const double conductance =
          2 * stencil.directions[i].odd * grid_.cell_volume() / (grid_.spacing * grid_.spacing);
      boundary_faces_.interface_links.push_back(
          {static_cast<std::uint32_t>(end.node), end.direction});
      boundary_faces_.interface_weights.push_back(weight);
      boundary_faces_.coupling_mesh.flux_points.push_back(
          {grid_.position(site) - grid_.spacing / 2 * Point(e[0], e[1], e[2]),
           weight * conductance * link, link});
    }
  }

  void sort_interface_links() {
    std::vector<std::size_t> order(boundary_faces_.interface_links.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t k) {
      return std::pair(boundary_faces_.interface_links[k].node,
                       boundary_faces_.interface_links[k].direction);
    });
    const auto arrange = [&](auto& list) {
      const auto before = list;
      std::ranges::transform(order, list.begin(), [&](std::size_t k) { return before[k]; });
    };
    arrange(boundary_faces_.interface_links);
    arrange(boundary_faces_.interface_weights);
    arrange(boundary_faces_.coupling_mesh.flux_points);
  }

  /// Turns each face's place in its own list into its place among all.
  void number_data() {
    std::map<List, std::size_t> first{
        {load_list, boundary_faces_.coupling_mesh.dirichlet_points.size()}};
    std::vector<double>& all_areas = boundary_faces_.outer_areas;
    for (auto& [list, faces] : outer_) {
      first[list] = boundary_faces_.interface_faces() + all_areas.size();
      boundary_faces_.outer.push_back({list.first, list.second, std::move(faces.surface),
                                       !faces.areas.empty(), all_areas.size()});
      all_areas.insert(all_areas.end(), faces.areas.begin(), faces.areas.end());
    }
    for (std::size_t k = 0; k < lists_.size(); ++k) {
      boundary_faces_.faces[k].datum += static_cast<std::uint32_t>(first[lists_[k]]);
    }
  }

  const Topology& topology_;
  const Grid& grid_;
  const BoundaryKinds& kinds_;
  const OverlapGeometry& overlap_;
  BoundaryFaces boundary_faces_;
  struct OuterFaces {
    std::vector<SurfacePoint> surface;
    std::vector<double> areas;  // if they are open
  };
  std::vector<List> lists_;  // by face
  std::map<List, OuterFaces> outer_;
  std::array<bool, 6> too_shallow_{};
  std::array<bool, 6> takes_values_{};
};

}  // namespace

BoundaryFaces find_boundary_faces(const Topology& topology, const BoundaryKinds& kinds,
                                  const std::string& origin, const OverlapGeometry& overlap) {
  return FaceFinder(topology, kinds, overlap).find(origin);
}

std::vector<double> interface_flows(const Topology& topology, const BoundaryFaces& boundary_faces,
                                    const FaceFlows<double>& links) {
  const Grid& grid = topology.grid();
  std::vector<double> flows(boundary_faces.interface_links.size());
  for (std::size_t k = 0; k < flows.size(); ++k) {
    const auto [node, direction] = boundary_faces.interface_links[k];
    if (direction >= 2 * grid.dimension) continue;
    flows[k] = -boundary_faces.interface_weights[k] * grid.cell_volume() / grid.spacing *
               links(node, opposite(direction));
  }
  return flows;
}

}  // namespace poreweave
