#include "numerics/lbm/flow/face_conditions.hpp"

#include "core/error.hpp"
#include "core/grid/connectivity.hpp"

namespace poreweave {
namespace {

constexpr const char* meshes_only =
    "in a solved flow a lattice can overlap only meshes; make one lattice of the two";

/// Pressure alone would be a poor thing to give a lattice that conducts far better than its mesh:
/// the least error would drive a torrent. Through a piece of the mesh as long as the overlap, a
/// face gets the pressure where that is right, and the flux where the mesh is tight.
void add_resistances(FlowSetting& setting, Outline& outline, const SubdomainSettings& settings,
                     const Surroundings& surroundings) {
  const Grid& grid = setting.topology.grid();
  std::vector<ValuePoint>& points = outline.ports.value_points;
  std::array<double, 6> overlap{};
  std::array<double, 6> pore_area{};
  overlap.fill(norm(grid.bounds.size()));
  for (std::size_t k = 0; k < points.size(); ++k) {
    const int side = setting.drives[k].side;
    double depth = grid.spacing;
    while (depth < overlap[side] &&
           surroundings.shared(points[k].at - (depth + grid.spacing / 2) * points[k].outward))
      depth += grid.spacing;
    overlap[side] = std::min(overlap[side], depth);
    pore_area[side] += setting.drives[k].area;
  }
  for (double& depth : overlap) depth = ranks::min(depth);
  ranks::add_up(pore_area);
  for (std::size_t k = 0; k < points.size(); ++k) {
    Drive& drive = setting.drives[k];
    const int axis = drive.side / 2;
    const auto permeability_at = [&](double length) {
      return surroundings.permeability(points[k].at + length * points[k].outward, axis);
    };
    double length = overlap[drive.side];
    while (!permeability_at(length) && length > surroundings.tolerance()) length /= 2;
    const std::optional<double> permeability = permeability_at(length);
    if (!permeability) throw InputError(settings.origin, meshes_only);
    const double side_area = grid.bounds.volume(grid.dimension) / grid.bounds.size()[axis] *
                             grid.spacing / grid.cell_volume();
    const double to_node = grid.voxels ? grid.spacing / 2 : 0;
    drive.conductance = *permeability / (setting.fluid.viscosity * (length + to_node)) * side_area /
                        pore_area[drive.side];
    points[k].at += length * points[k].outward;
  }
}

/// Fluid cannot be pushed into pores that have no way out.
void stop_dead_ends(FlowSetting& setting, const SubdomainSettings& settings) {
  const Clusters clusters(setting.topology);
  std::vector<double> net(clusters.pieces());
  std::vector<double> gross(net.size());
  std::vector<double> ways_out(net.size());
  for (const Drive& drive : setting.drives) {
    const int piece = clusters.piece_of(drive.node);
    const double rate = drive.area * dot(drive.velocity, side_normal(drive.side));
    net[piece] += rate;
    gross[piece] += std::abs(rate);
    ways_out[piece] += drive.kind != Drive::Kind::velocity ? 1 : 0;
  }
  for (std::vector<double>* sums : {&net, &gross, &ways_out}) clusters.pool(*sums);
  bool stopped = false;
  bool flows = false;
  for (Drive& drive : setting.drives) {
    const int piece = clusters.piece_of(drive.node);
    const bool dead = ways_out[piece] == 0 && std::abs(net[piece]) > 1e-12 * gross[piece];
    if (dead) drive.velocity = {};
    stopped = stopped || dead;
    flows = flows || (!dead && gross[piece] > 0);
  }
  if (ranks::any(stopped) && !ranks::any(flows)) {
    throw InputError(settings.origin,
                     "the fluid that its boundaries' velocities bring in has no way out; give a "
                     "pressure on a boundary that its pores reach");
  }
}

}  // namespace

FlowSetting flow_setting(const Topology& topology, Outline& outline, const Problem& problem,
                         const SubdomainSettings& settings, const Surroundings& surroundings) {
  const Grid& grid = topology.grid();
  FlowSetting setting{
      topology, outline, *problem.fluid, std::vector<Drive>(outline.faces.size()), {}};
  for (const BoundaryNode& here : outline.nodes) {
    const int halvings = grid.voxels ? 0 : std::popcount(here.sides) - 1;
    for (const OpenFace& face : std::span(outline.faces).subspan(here.first_face, here.faces)) {
      Drive& drive = setting.drives[face.datum];
      drive.node = here.node;
      drive.side = face.side;
      drive.area = std::ldexp(1, -halvings);
      if (face.datum < outline.interface_faces()) continue;
      const Boundary& boundary = problem.boundaries[face.side];
      const Point& at = outline
                            .surfaces[face.side][face.datum - outline.interface_faces() -
                                                 outline.first_outer[face.side]]
                            .at;
      drive.kind = boundary.pressure ? Drive::Kind::pressure : Drive::Kind::velocity;
      if (boundary.pressure) drive.pressure = boundary.pressure->checked(at, 0, Range::any);
      if (boundary.velocity) drive.velocity = boundary.velocity_at(at);
    }
  }
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const auto pressure = [&](int side) { return problem.boundaries[side].pressure.value_or(0)(); };
    if (topology.periodic(axis))
      setting.push[axis] = (pressure(2 * axis) - pressure(2 * axis + 1)) / grid.bounds.size()[axis];
  }
  for (const Drive& drive : setting.drives) {
    if (grid.size[drive.side / 2] == 1)
      throw InputError(settings.origin, "it is one cell thick along the flow, which needs two");
  }
  if (outline.ports.loads > 0) throw InputError(settings.origin, meshes_only);
  add_resistances(setting, outline, settings, surroundings);
  stop_dead_ends(setting, settings);
  return setting;
}

}  // namespace poreweave
