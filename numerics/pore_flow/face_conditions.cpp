#include "numerics/pore_flow/face_conditions.hpp"

#include "core/error.hpp"
#include "core/grid/connectivity.hpp"
#include "core/grid/slabs.hpp"

namespace poreweave {
namespace {

constexpr const char* meshes_only =
    "in a solved flow a lattice can overlap only meshes; make one lattice of the two";

/// By side: the area of the lattice's surface that faces it, over that of its pores there. A box
/// counts only the pores that meet a mesh.
std::array<double, 6> area_ratios(const FlowSetting& setting) {
  const Topology& topology = setting.topology;
  const Grid& grid = topology.grid();
  std::array<double, 6> pores{};  // in cell faces
  for (std::size_t k = 0; k < setting.boundary_faces.interface_faces() && !grid.footprint; ++k)
    pores[setting.conditions[k].side] += setting.conditions[k].area;
  if (grid.footprint) {
    topology.for_each_node([&](int /*node*/, const Index3& site) {
      for (int side = 0; side < 2 * grid.dimension; ++side)
        pores[side] += topology.borders(site, side) ? 1 : 0;
    });
  }
  ranks::sum_in_place(pores);
  std::array<double, 6> ratios{};
  for (int side = 0; side < 2 * grid.dimension; ++side) {
    const auto add = [&](const Box& box) {
      ratios[side] += box.volume(grid.dimension) / box.size()[side / 2] * grid.spacing /
                      grid.cell_volume() / pores[side];
    };
    if (!grid.footprint) add(grid.bounds);
    for (const VoxelBox& box :
         grid.footprint ? grid.footprint->behind_side(side) : std::vector<VoxelBox>{})
      add(grid.box_of(box));
  }
  return ratios;
}

/// How the rock beyond a window's side resists the flow along it. Beavers, Joseph and Saffman's
/// shear is μ u / √k. It acts in full where the side cuts grains as the lattice's bulk does, or
/// where the lattice is far more open than the rock. A side that passes between the grains of the
/// same rock follows a channel, and has no shear.
class SideDrag {
 public:
  SideDrag(const Topology& topology, const std::array<double, 6>& area_ratios)
      : grid_(topology.grid()) {
    double walls = 0;
    topology.for_each_node([&](int /*node*/, const Index3& site) {
      for (int side = 0; side < 2 * grid_.dimension; ++side)
        walls +=
            !topology.borders(site, side) && topology.node_at(stepped(site, side ^ 1)) < 0 ? 1 : 0;
    });
    walls = ranks::sum(walls);
    if (walls == 0) return;
    constexpr double kozeny_constant = 5;
    const double porosity = porosity_of(topology);
    own_root_ = std::sqrt(porosity / kozeny_constant) *
                static_cast<double>(ranks::sum(topology.nodes())) / walls;
    for (int side = 0; side < 2 * grid_.dimension; ++side)
      cut_[side] = std::clamp((1 - 1 / area_ratios[side]) / (1 - porosity), 0.0, 1.0);
  }

  /// In cells, for a face whose rock lies at that point. The shear takes the permeability across
  /// the side, since a scan's along it would include a fracture that the lattice follows.
  [[nodiscard]] double slip_length(int side, const Point& rock,
                                   const PermeabilityAt& permeability) const {
    constexpr double alike = 2;  // Kozeny and Carman's estimate of √k is no surer than this factor
    Point roots;
    for (int axis = 0; axis < grid_.dimension; ++axis)
      roots[axis] = std::sqrt(permeability(rock, axis).value()) / grid_.spacing;
    const double share = std::max(cut_[side], 1 - alike * std::ranges::max(roots) / own_root_);
    return share > 0 ? roots[side / 2] / share : HUGE_VAL;
  }

 private:
  const Grid& grid_;
  double own_root_ = HUGE_VAL;   // of the lattice's permeability, in cells
  std::array<double, 6> cut_{};  // by side: its share of solid, over the lattice's
};

/// What a face adds to the length of its Robin condition, near a boundary with a pressure that its
/// side runs into. The mesh shares the face's flow among its nodes there, and a node on the
/// boundary would draw its share from outside the domain. This is the resistance within the mesh's
/// cell that keeps the share below what the cell brings to that node. Little water crosses the side
/// there anyway, since the boundary's pressure has no gradient across it.
double length_near_boundary(const FlowSetting& setting, const OverlapGeometry& overlap,
                            const RobinFace& face) {
  const Grid& grid = setting.topology.grid();
  const double reach = 3 * overlap.mortar_spacing();  // a cell of the mesh and a hat, at most
  double length = 0;
  for (int side = 0; side < 2 * grid.dimension; ++side) {
    const int axis = side / 2;
    const double distance = std::abs(face.at[axis] - side_position(grid.bounds, side));
    if (axis == face.side / 2 || distance >= reach) continue;
    Point end = face.at - 8 * overlap.tolerance() * side_normal(face.side);
    end[axis] = side_position(grid.bounds, side);
    const Adjacent beyond = overlap.adjacent(end, side_normal(side));
    if (overlap.adjacent(end, -1 * side_normal(side)).window && !beyond.interface() &&
        beyond.boundary >= 0 &&
        setting.problem.boundaries[beyond.boundary].kind == BoundaryKind::dirichlet)
      length = std::max(length, reach - distance);
  }
  return length;
}

/// At a window the inflow is q = k (p_mesh - p) / (μ L), where L is robin_distance.
void add_window_conditions(FlowSetting& setting, const OverlapGeometry& overlap,
                           const PermeabilityAt& permeability_of) {
  const std::array<double, 6> ratios = area_ratios(setting);
  const SideDrag drag(setting.topology, ratios);
  for (std::size_t k = 0;
       const RobinFace& face : setting.boundary_faces.coupling_mesh.robin_faces) {
    const Point outside = face.at + 4 * overlap.tolerance() * side_normal(face.side);
    const double length =
        robin_distance(setting.topology.grid()) + length_near_boundary(setting, overlap, face);
    const double permeability = permeability_of(outside, face.side / 2).value();
    FaceCondition& condition = setting.conditions[k++];
    condition.conductance = permeability / (setting.problem.viscosity * length) * ratios[face.side];
    condition.slip_length = drag.slip_length(face.side, outside, permeability_of);
  }
}

/// In an overlap the inflow is q = k (p_mesh - p) / (μ L), where L is the overlap's width and
/// p_mesh is taken L outside the face. With a Dirichlet condition, a lattice that conducts far
/// better than its mesh would turn a small error of pressure into a large one of flux.
void add_robin_conditions(FlowSetting& setting, BoundaryFaces& boundary_faces,
                          const std::string& origin, const OverlapGeometry& overlap,
                          const PermeabilityAt& permeability_of) {
  const Grid& grid = setting.topology.grid();
  std::vector<DirichletPoint>& points = boundary_faces.coupling_mesh.dirichlet_points;
  if (!ranks::any(!points.empty())) return;
  std::array<double, 6> widths{};
  widths.fill(norm(grid.bounds.size()));
  for (std::size_t k = 0; k < points.size(); ++k) {
    const int side = setting.conditions[k].side;
    double depth = grid.spacing;
    while (depth < widths[side] &&
           overlap.shared(points[k].at - (depth + grid.spacing / 2) * points[k].outward))
      depth += grid.spacing;
    widths[side] = std::min(widths[side], depth);
  }
  for (double& depth : widths) depth = ranks::min(depth);
  const std::array<double, 6> ratios = area_ratios(setting);
  for (std::size_t k = 0; k < points.size(); ++k) {
    FaceCondition& condition = setting.conditions[k];
    const int axis = condition.side / 2;
    const auto permeability_at = [&](double length) {
      return permeability_of(points[k].at + length * points[k].outward, axis);
    };
    double length = widths[condition.side];
    while (!permeability_at(length) && length > overlap.tolerance()) length /= 2;
    const std::optional<double> permeability = permeability_at(length);
    if (!permeability) throw InputError(origin, meshes_only);

    const double to_node = grid.voxels ? grid.spacing / 2 : 0;
    condition.conductance =
        *permeability / (setting.problem.viscosity * (length + to_node)) * ratios[condition.side];
    points[k].at += length * points[k].outward;
  }
}

/// Sets the given velocities to zero in each cluster of pores that has a net flow and no way out.
/// Throws InputError if that stops all flow.
void stop_dead_ends(FlowSetting& setting, const std::string& origin) {
  constexpr double balanced_share = 1e-12;  // a net flow below this share of the gross is rounding
  const Clusters clusters(setting.topology);
  std::vector<double> net(clusters.pieces());
  std::vector<double> gross(net.size());
  std::vector<double> ways_out(net.size());
  for (const FaceCondition& condition : setting.conditions) {
    const int piece = clusters.piece_of(condition.node);
    const double rate = condition.area * dot(condition.velocity, side_normal(condition.side));
    net[piece] += rate;
    gross[piece] += std::abs(rate);
    ways_out[piece] += condition.kind != FaceCondition::Kind::velocity ? 1 : 0;
  }
  for (std::vector<double>* sums : {&net, &gross, &ways_out}) clusters.pool(*sums);
  bool stopped = false;
  bool flows = false;
  for (FaceCondition& condition : setting.conditions) {
    const int piece = clusters.piece_of(condition.node);
    const bool dead = ways_out[piece] == 0 && std::abs(net[piece]) > balanced_share * gross[piece];
    if (dead) condition.velocity = {};
    stopped = stopped || dead;
    flows = flows || (!dead && gross[piece] > 0);
  }
  if (ranks::any(stopped) && !ranks::any(flows)) {
    throw InputError(origin,
                     "the fluid that its boundaries' velocities bring in has no way out; give a "
                     "pressure on a boundary that its pores reach");
  }
}

}  // namespace

unsigned open_sides(const FlowSetting& setting) {
  unsigned sides = 0;
  for (const FaceCondition& condition : setting.conditions)
    sides |= condition.kind != FaceCondition::Kind::velocity ? 1U << condition.side : 0;
  return ranks::fold(sides, std::bit_or{});
}

double hydraulic_radius(const FlowSetting& setting) {
  const Topology& topology = setting.topology;
  const unsigned open = open_sides(setting);
  double wall_faces = 0;
  topology.for_each_node([&](int /*node*/, const Index3& site) {
    for (int side = 0; side < 2 * topology.grid().dimension; ++side) {
      const bool is_open = topology.borders(site, side) && (open >> side & 1U) != 0;
      wall_faces += !is_open && topology.node_at(stepped(site, side ^ 1)) < 0 ? 1 : 0;
    }
  });
  return static_cast<double>(ranks::sum(topology.nodes())) / (ranks::sum(wall_faces) + 1);
}

FlowSetting flow_setting(const Topology& topology, BoundaryFaces& boundary_faces,
                         const FlowProblem& problem, const std::string& origin,
                         const OverlapGeometry& overlap, const PermeabilityAt& permeability) {
  const Grid& grid = topology.grid();
  FlowSetting setting{topology,
                      boundary_faces,
                      problem,
                      std::vector<FaceCondition>(boundary_faces.faces.size()),
                      {}};
  boundary_faces.for_each_open_face([&](const BoundaryNode& here, const OpenFace& face) {
    const int halvings = grid.voxels ? 0 : std::popcount(here.sides) - 1;
    FaceCondition& condition = setting.conditions[face.datum];
    condition.node = here.node;
    condition.side = face.side;
    condition.area = std::ldexp(1, -halvings);
    if (face.datum < boundary_faces.interface_faces()) return;
    const std::size_t outer = face.datum - boundary_faces.interface_faces();
    const OuterPatch& patch = boundary_faces.patch_of(outer);
    const FlowBoundary& boundary = problem.boundaries[condition.boundary = patch.boundary];
    const Point& at = patch.surface[outer - patch.first].at;
    condition.kind =
        boundary.pressure ? FaceCondition::Kind::pressure : FaceCondition::Kind::velocity;
    if (boundary.pressure) condition.pressure = boundary.pressure->checked(at, 0, Range::any);
    if (boundary.velocity) condition.velocity = boundary.velocity_at(at);
    if (!boundary.pressure) condition.slip_length = 0;
  });
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const auto pressure = [&](int side) { return problem.boundaries[side].pressure.value_or(0)(); };
    if (topology.periodic(axis))
      setting.body_force[axis] =
          (pressure(2 * axis) - pressure(2 * axis + 1)) / grid.bounds.size()[axis];
  }
  for (const FaceCondition& condition : setting.conditions) {
    if (grid.size[condition.side / 2] == 1)
      throw InputError(origin, "it is one cell thick along the flow, which needs two");
  }
  if (boundary_faces.coupling_mesh.loads > 0) throw InputError(origin, meshes_only);
  if (overlap.is_window()) {
    add_window_conditions(setting, overlap, permeability);
  } else {
    add_robin_conditions(setting, boundary_faces, origin, overlap, permeability);
  }
  stop_dead_ends(setting, origin);
  return setting;
}

}  // namespace poreweave
