#include "numerics/pore_transport/finite_volumes.hpp"

#include "numerics/chemistry/react.hpp"
#include "numerics/voxel/pore_graph.hpp"

namespace poreweave {
namespace {

class Assembler {
 public:
  Assembler(const TransportProblem& problem, const LatticePlan& plan, double t)
      : problem_(problem),
        plan_(plan),
        topology_(plan.topology),
        grid_(topology_.grid()),
        faces_(plan.boundary_faces),
        numbers_(plan.coefficients),
        t_(t),
        cell_face_(grid_.cell_volume() / grid_.spacing),
        nodes_(static_cast<int>(topology_.nodes())) {}

  SteadyEquations assemble() {
    const CouplingMesh& mesh = faces_.coupling_mesh;
    result_.is_lattice = true;
    result_.positions = topology_.positions();
    result_.given = static_cast<int>(mesh.dirichlet_points.size() + mesh.robin_faces.size());
    result_.released = static_cast<int>(mesh.flux_points.size() + mesh.robin_faces.size());
    result_.species.resize(problem_.species.size());
    result_.loads.resize(mesh.loads);
    add_cells();
    for (std::size_t s = 0; s < result_.species.size(); ++s) {
      add_sources(s);
      add_links(s);
    }
    for (const InterfaceLink& link : faces_.interface_links)
      result_.penalties.push_back({{link.node, 1 / share(static_cast<int>(link.node))}});
    faces_.for_each_open_face([&](const BoundaryNode& here, const OpenFace& face) {
      const auto node = static_cast<int>(here.node);
      face.datum < faces_.interface_faces() ? add_interface_face(node, face)
                                            : add_outer_face(node, face);
    });
    add_walls();
    return std::move(result_);
  }

 private:
  [[nodiscard]] double share(int node) const {
    return faces_.weights[node] / topology_.cell_fraction(sites_[node]);
  }
  [[nodiscard]] int boundary_row(int boundary) const {
    return nodes_ + result_.released + boundary;
  }
  [[nodiscard]] double face_area(int node, int side) const {
    return cell_face_ * topology_.link_width(sites_[node], side / 2);
  }
  [[nodiscard]] double link_flow(int node, int direction) const {
    return numbers_.flow->links(node, direction);
  }

  void add_cells() {
    sites_.resize(nodes_);
    topology_.for_each_node([&](int node, const Index3& site) {
      sites_[node] = site;
      result_.volumes.push_back({node, node, grid_.cell_volume() * topology_.cell_fraction(site)});
      result_.owned_volumes.push_back(grid_.cell_volume() * faces_.weights[node]);
      result_.regions.push_back(share(node) == 1 ? 0 : share(node) == 0 ? 1 : -1);
    });
  }

  void add_sources(std::size_t s) {
    SteadyEquations::SpeciesTerms& own = result_.species[s];
    const SpeciesCoefficients& numbers = numbers_.species[s];
    own.supply.resize(boundary_row(0) + problem_.boundaries.size());
    for (int node = 0; node < nodes_ && !problem_.species[s].source.is_zero(); ++node) {
      const CellSample sample = sample_at(numbers.source_samples, node, result_.positions[node]);
      const double rate =
          sample.factor * problem_.species[s].source.checked(sample.at, t_, Range::any);
      own.supply[node] = result_.volumes[node].value * rate;
      own.produced += result_.owned_volumes[node] * rate;
    }
    own.retardation =
        (1 + (numbers.sorption ? numbers.sorption->capacity : 0)).at(result_.positions, 0);
    own.decay = problem_.species[s].decay.at(result_.positions, 0);
  }

  /// The flux through a cell's face, from a node to its neighbour. It is central between two nodes
  /// of one region, where the limiter keeps the bounds, and upwinded elsewhere.
  [[nodiscard]] FaceFlux link_flux(std::size_t s, int node, int other, int direction) const {
    const Point normal = side_normal(direction ^ 1);
    const Point x = result_.positions[node] + grid_.spacing / 2 * normal;
    const double speed = numbers_.flow
                             ? link_flow(node, direction)
                             : normal[direction / 2] * problem_.velocity[direction / 2](x, t_);
    const int region = result_.regions[node];
    const double conductance = cell_face_ * problem_.species[s].diffusivity(x, t_) / grid_.spacing;
    return region >= 0 && region == result_.regions[other]
               ? FaceFlux::central(cell_face_ * speed, conductance)
               : FaceFlux::upwinded(cell_face_ * speed, conductance);
  }

  void add_links(std::size_t s) {
    std::vector<MatrixEntry>& entries = result_.species[s].transport;
    entries.reserve((2UL * grid_.dimension + 2) * nodes_);
    for (int node = 0; node < nodes_; ++node) entries.push_back({node, node, 0});
    for_each_link(topology_, [&](int node, int other, int axis, double width) {
      if (node == other) return;
      const FaceFlux flux = link_flux(s, node, other, 2 * axis);
      entries[node].value += width * flux.own;
      entries[other].value += width * flux.other;
      entries.push_back({node, other, -width * flux.other});
      entries.push_back({other, node, -width * flux.own});
    });
    for (int k = 0; const InterfaceLink& link : faces_.interface_links) {
      const auto node = static_cast<int>(link.node);
      const int other = topology_.node_at(stepped(sites_[node], opposite(link.direction)));
      const FaceFlux flux = link_flux(s, node, other, opposite(link.direction));
      entries.push_back({nodes_ + k, node, faces_.interface_weights[k] * flux.own});
      entries.push_back({nodes_ + k, other, -faces_.interface_weights[k] * flux.other});
      ++k;
    }
  }

  /// The flux out through a voxel's face that has a given value, half a cell from the node.
  [[nodiscard]] FaceFlux value_flux(std::size_t s, int node, int side) const {
    const Point x = result_.positions[node] + grid_.spacing / 2 * side_normal(side);
    const double speed = numbers_.flow ? link_flow(node, side ^ 1)
                                       : dot(problem_.velocity_at(x, t_), side_normal(side));
    return FaceFlux::upwinded(
        cell_face_ * speed, 2 * cell_face_ * problem_.species[s].diffusivity(x, t_) / grid_.spacing,
        1);
  }

  /// Fixes a node's value. Where several of its faces have one, the first wins.
  void fix(int node, int given, Weights rows, std::span<const double> values) {
    if (!result_.fixed.empty() && result_.fixed.back().unknown == node) return;
    result_.fixed.push_back({node, given, std::move(rows)});
    for (std::size_t s = 0; s < result_.species.size(); ++s)
      result_.species[s].fixed_values.push_back(values.empty() ? 0 : values[s]);
  }

  void add_interface_face(int node, const OpenFace& face) {
    const auto datum = static_cast<int>(face.datum);
    if (face.takes_value && !grid_.voxels) return fix(node, datum, {}, {});
    if (!face.takes_value && !plan_.is_window) {
      result_.loads[datum - result_.given] = {static_cast<std::size_t>(node), 1 / share(node)};
      return;
    }
    for (std::size_t s = 0; s < result_.species.size(); ++s) {
      const double area = face_area(node, face.side) / numbers_.flow_scale;
      const FaceFlux flux = plan_.is_window
                                ? FaceFlux::central(-area * numbers_.robin_speeds[datum],
                                                    area * numbers_.species[s].conductances[datum],
                                                    numbers_.robin_speeds[datum] > 0 ? 1 : 0)
                                : value_flux(s, node, face.side);
      for (const int row :
           plan_.is_window ? std::vector{node, nodes_ + datum} : std::vector{node}) {
        result_.species[s].transport.push_back({row, node, flux.own});
        result_.species[s].transport.push_back({row, nodes_ + datum, -flux.other});
      }
    }
  }

  void add_outer_face(int node, const OpenFace& face) {
    const std::size_t k = face.datum - faces_.interface_faces();
    const OuterPatch& patch = faces_.patch_of(k);
    const auto number = &patch - faces_.outer.data();
    const Point& x = patch.surface[k - patch.first].at;
    const int row = boundary_row(patch.boundary);
    std::vector<double> data;
    for (const SpeciesCoefficients& own : numbers_.species)
      data.push_back(own.outer_data[number](x, t_));
    if (face.takes_value && problem_.mechanism.network().has_fast())
      equilibrate(problem_.mechanism, {&x, 1}, t_, data.data());
    if (face.takes_value && !grid_.voxels)
      return fix(node, -1, {{static_cast<std::size_t>(row), -share(node)}}, data);
    const double area = face_area(node, face.side) / numbers_.flow_scale;
    for (std::size_t s = 0; s < data.size(); ++s) {
      const FaceFlux flux =
          face.takes_value
              ? value_flux(s, node, face.side)
              : FaceFlux{area * (numbers_.flow ? numbers_.outflow[k]
                                               : numbers_.outflow_speed[number](x, t_)),
                         area * (numbers_.flow ? numbers_.intake[k] : 1)};
      for (const auto& [to, weight] : {std::pair(node, 1.0), {row, share(node)}}) {
        result_.species[s].transport.push_back({to, node, weight * flux.own});
        result_.species[s].supply[to] += weight * flux.other * data[s];
      }
    }
  }

  // As in WallPass, each link's flux diffuses over half a cell.
  void add_walls() {
    for (const WallLink& link : plan_.walls) {
      result_.walls.push_back(
          {static_cast<int>(link.node), problem_.mechanism.network().inactive_on(link.mineral),
           result_.positions[link.node] + grid_.spacing / 2 * side_normal(link.direction),
           link.area / grid_.spacing, link.area * grid_.spacing / 2});
    }
  }

  const TransportProblem& problem_;
  const LatticePlan& plan_;
  const Topology& topology_;
  const Grid& grid_;
  const BoundaryFaces& faces_;
  const LatticeCoefficients& numbers_;
  double t_;
  double cell_face_;
  int nodes_;
  std::vector<Index3> sites_;
  SteadyEquations result_;
};

}  // namespace

SteadyEquations finite_volumes(const TransportProblem& problem, const LatticePlan& plan, double t) {
  return Assembler(problem, plan, t).assemble();
}

}  // namespace poreweave
