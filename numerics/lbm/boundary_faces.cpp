#include "numerics/lbm/boundary_faces.hpp"

#include <fmt/format.h>
#include <numeric>

#include "core/error.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave {
namespace {

class Tracer {
 public:
  Tracer(const Topology& topology, const Problem& problem, const Surroundings& surroundings)
      : topology_(topology),
        grid_(topology.grid()),
        problem_(problem),
        surroundings_(surroundings) {}

  Outline trace(const SubdomainSettings& settings) {
    // The weights are first the owned shares alone, which is what the seam is made from.
    outline_.weights.resize(topology_.halo().size());
    topology_.for_each_node_and_ghost(
        [&](int node, const Index3& site) { share(node) = owned_share(site); });
    topology_.for_each_node_and_ghost([&](int node, const Index3& site) {
      if (!topology_.is_ghost(node)) add_faces(node, site);
      if (problem_.coupling.exchange == Exchange::flux && share(node) < 1) add_seam(node, site);
    });
    outline_.weights.resize(topology_.nodes());
    topology_.for_each_node(
        [&](int node, const Index3& site) { share(node) *= topology_.cell_fraction(site); });
    number_data();
    sort_seam();
    for (int side = 0; side < 6; ++side) {
      if (!ranks::any(too_shallow_[side]) || ranks::any(takes_values_[side])) continue;
      throw InputError(settings.origin,
                       fmt::format("its {} side reaches less than one cell ({:g}) into the "
                                   "neighbouring subdomain; widen the overlap",
                                   side_names[side], grid_.spacing));
    }
    return std::move(outline_);
  }

 private:
  static constexpr int value_list = 6;  // after the sides
  static constexpr int load_list = 7;

  double& share(int node) { return outline_.weights[node]; }

  [[nodiscard]] double owned_share(Index3 site, int from_axis = 0) const {
    for (int axis = from_axis; axis < grid_.dimension; ++axis) {
      if (grid_.voxels || !topology_.periodic(axis) || site[axis] != 0) continue;
      const double near_half = owned_share(site, axis + 1);  // the cell wraps round
      site[axis] = grid_.size[axis] - 1;
      return (near_half + owned_share(site, axis + 1)) / 2;
    }
    return surroundings_.owned_share(grid_.cell(site));
  }

  void open(int side, int list, bool takes_value, std::size_t place) {
    outline_.faces.push_back(
        {static_cast<std::uint32_t>(place), static_cast<std::uint8_t>(side), takes_value});
    lists_.push_back(list);
  }

  [[nodiscard]] Point face_point(const Index3& site, int side) const {
    Point at = grid_.position(site);
    at[side / 2] = side_position(grid_.bounds, side);
    return at;
  }

  /// The owned area of a node's face, in cell faces.
  double face_area(int node, const Index3& site) {
    return share(node) * topology_.cell_fraction(site) * (grid_.voxels ? 1 : 2);
  }

  void add_outer_face(int node, const Index3& site, int side) {
    const BoundaryType type = problem_.boundaries[side].type;
    const double area = face_area(node, site);
    if (type != BoundaryType::wall) {
      open(side, side, type == BoundaryType::value, areas_[side].size());
      areas_[side].push_back(area);
    }
    outline_.surfaces[side].push_back(
        {face_point(site, side), area * grid_.cell_volume() / grid_.spacing * side_normal(side)});
  }

  void add_interface_face(int node, const Index3& site, int side, const Beyond& beyond) {
    Ports& ports = outline_.ports;
    if (problem_.coupling.exchange == Exchange::value || share(node) == 0) {
      open(side, value_list, true, ports.value_points.size());
      ports.value_points.push_back({face_point(site, side), side_normal(side)});
      takes_values_[side] = true;
    } else if (beyond.junior) {
      open(side, load_list, false, ports.loads);
      outline_.load_areas.push_back(face_area(node, site));
      add_patches(site, side, share(node), 0);
      ++ports.loads;
    } else {
      too_shallow_[side] = true;  // it stays a wall: a value here would bring in unowned mass
    }
  }

  void add_patches(Index3 site, int side, double owned, int from_axis) {
    for (int axis = from_axis; axis < grid_.dimension; ++axis) {
      if (grid_.voxels || !topology_.periodic(axis) || site[axis] != 0) continue;
      Index3 image = site;
      image[axis] = grid_.size[axis] - 1;
      add_patches(image, side, owned, axis + 1);
    }
    Box face = grid_.cell(site);
    face.min[side / 2] = face.max[side / 2] = side_position(grid_.bounds, side);
    for (const Simplex& simplex : split(face)) {
      outline_.ports.patches.push_back({{simplex, side_normal(side)}, owned, outline_.ports.loads});
    }
  }

  void add_faces(int node, const Index3& site) {
    std::array<Beyond, 6> beyond;
    unsigned sides = 0;
    const std::size_t first_face = outline_.faces.size();
    for (int side = 0; side < 2 * grid_.dimension; ++side) {
      if (!topology_.touches(site, side)) continue;
      sides |= 1U << static_cast<unsigned>(side);
      beyond[side] = surroundings_.beyond(face_point(site, side), side_normal(side));
      if (!beyond[side].interface() && beyond[side].side == side) add_outer_face(node, site, side);
    }
    if (sides == 0) return;
    for (int side = 0; side < 2 * grid_.dimension; ++side) {
      if (beyond[side].interface()) add_interface_face(node, site, side, beyond[side]);
    }
    const std::size_t faces = outline_.faces.size() - first_face;
    if (faces == 0 && grid_.voxels) return;  // the link table is all that such a wall needs
    const int first = std::countr_zero(sides);
    const bool plain =
        std::has_single_bit(sides) && topology_.stencil().moving == 2 * grid_.dimension;
    const std::int32_t inward =
        plain ? far_offset(topology_, topology_.source(site, node, first ^ 1), first ^ 1) : -1;
    outline_.nodes.push_back({static_cast<std::uint32_t>(node),
                              static_cast<std::uint32_t>(first_face), inward,
                              static_cast<std::uint8_t>(first), static_cast<std::uint8_t>(faces),
                              static_cast<std::uint8_t>(sides)});
  }

  void add_seam(int node, const Index3& site) {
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
      outline_.seam.push_back({static_cast<std::uint32_t>(end.node), end.direction});
      outline_.seam_weights.push_back(weight);
      outline_.ports.crossings.push_back(
          {grid_.position(site) - grid_.spacing / 2 * Point(e[0], e[1], e[2]),
           weight * conductance * link, link});
    }
  }

  void sort_seam() {
    std::vector<std::size_t> order(outline_.seam.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t k) {
      return std::pair(outline_.seam[k].node, outline_.seam[k].direction);
    });
    const auto arrange = [&](auto& list) {
      const auto before = list;
      std::ranges::transform(order, list.begin(), [&](std::size_t k) { return before[k]; });
    };
    arrange(outline_.seam);
    arrange(outline_.seam_weights);
    arrange(outline_.ports.crossings);
  }

  /// Turns each face's place in its own list into its place among all.
  void number_data() {
    std::array<std::size_t, 8> first{};
    first[load_list] = outline_.ports.value_points.size();
    for (int side = 0; side < 6; ++side) {
      first[side] = outline_.interface_faces() + outline_.outer_areas.size();
      outline_.outer_areas.insert(outline_.outer_areas.end(), areas_[side].begin(),
                                  areas_[side].end());
      outline_.first_outer[side + 1] = outline_.outer_areas.size();
    }
    for (std::size_t k = 0; k < lists_.size(); ++k) {
      outline_.faces[k].datum += static_cast<std::uint32_t>(first[lists_[k]]);
    }
  }

  const Topology& topology_;
  const Grid& grid_;
  const Problem& problem_;
  const Surroundings& surroundings_;
  Outline outline_;
  std::vector<int> lists_;  // by face
  std::array<std::vector<double>, 6> areas_;
  std::array<bool, 6> too_shallow_{};
  std::array<bool, 6> takes_values_{};
};

}  // namespace

Outline trace_outline(const Topology& topology, const Problem& problem,
                      const SubdomainSettings& settings, const Surroundings& surroundings) {
  return Tracer(topology, problem, surroundings).trace(settings);
}

std::vector<double> seam_flows(const Topology& topology, const Outline& outline,
                               std::span<const double> links) {
  const Grid& grid = topology.grid();
  std::vector<double> flows(outline.seam.size());
  for (std::size_t k = 0; k < flows.size(); ++k) {
    const auto [node, direction] = outline.seam[k];
    if (direction >= 2 * grid.dimension) continue;
    flows[k] = -outline.seam_weights[k] * grid.cell_volume() / grid.spacing *
               links[opposite(direction) * topology.nodes() + node];
  }
  return flows;
}

}  // namespace poreweave
