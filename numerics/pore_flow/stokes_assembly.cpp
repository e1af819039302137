#include "numerics/pore_flow/stokes_assembly.hpp"

#include "numerics/pore_flow/wall_smoothness.hpp"

namespace poreweave {
namespace {

using Face = StaggeredGrid::Face;

/// A wall lies half a cell from the nearest face along it. Among cubes that holds also
/// where the next face is half solid. A smooth wall passes through the middle of such a face.
constexpr float wall_weight = 2;

class Assembly {
 public:
  Assembly(const StaggeredGrid& grid, const FlowSetting& setting, SideLoads& loads)
      : grid_(grid),
        setting_(setting),
        topology_(grid.topology()),
        sides_(2 * topology_.grid().dimension),
        solid_(static_cast<int>(grid.halo().size())),
        speed_unit_(topology_.grid().spacing / setting.problem.viscosity),
        smoothness_(setting.smooth_walls ? 1 : wall_smoothness(topology_)),
        loads_(loads) {
    matrix_.diagonals.resize(solid_ + 1);
    for (std::size_t k = 0; k < setting_.conditions.size(); ++k)
      numbers_[6UL * setting_.conditions[k].node + setting_.conditions[k].side] = k;
  }

  void assemble_loads() {
    topology_.for_each_node([&](int node, const Index3& site) {
      if (is_near_a_side(site)) add_side_equations(node, site);
    });
  }

  StokesMatrix assemble(const Clusters& clusters) {
    matrix_.pores = topology_.nodes();
    matrix_.halo = grid_.halo();
    matrix_.longest_edge = std::ranges::max(topology_.size());
    matrix_.neighbours.assign(6 * matrix_.halo.own, solid_);
    matrix_.in_cube.resize(matrix_.halo.own);
    topology_.for_each_node([&](int node, const Index3& site) {
      add_stencil(node, site);
      if (is_near_a_side(site)) add_side_equations(node, site);
    });
    matrix_.halo.fill(std::span(matrix_.diagonals));
    add_open_faces(clusters);
    return std::move(matrix_);
  }

 private:
  /// A sum of weight (u - u'), in the making.
  struct Equation {
    double diagonal = 0;
    double term = 0;  // the part of it that no unknown u' has
    int links = 0;
    double load = 0;
    std::vector<std::pair<std::size_t, double>> entries;
  };

  [[nodiscard]] bool is_near_a_side(const Index3& site) const {
    const int depth = topology_.grid().voxels ? 1 : 2;
    for (int axis = 0; 2 * axis < sides_; ++axis) {
      if (!topology_.periodic(axis) &&
          (site[axis] < depth || site[axis] >= topology_.size()[axis] - 2))
        return true;
    }
    const auto& footprint = topology_.grid().footprint;
    return footprint && !footprint->contains(VoxelBox{{site[0] - 1, site[1] - 1, site[2] - 1},
                                                      {site[0] + 3, site[1] + 3, site[2] + 3}});
  }

  /// How far the wall passes through a face that has no fluid, from 0 to 1.
  [[nodiscard]] double share_on_wall(const Face& face) const {
    const bool half_solid =
        smoothness_ > 0 && (topology_.node_at(face.site) >= 0 ||
                            topology_.node_at(stepped(face.site, 2 * face.axis)) >= 0);
    return half_solid ? smoothness_ : 0;
  }

  void add_stencil(int node, const Index3& site) {
    std::array<int, 6> near{};
    for (int direction = 0; direction < sides_; ++direction) {
      near[direction] = topology_.node_at(stepped(site, direction));
      if (site[direction / 2] % 2 == direction % 2) matrix_.in_cube[node] |= 1U << direction;
      if (near[direction] >= 0)
        matrix_.neighbours[6UL * node + direction] = grid_.row_of(near[direction]);
    }
    for (int axis = 0; 2 * axis < sides_; ++axis) {
      float diagonal = 0;
      for (int direction = 0; direction < sides_; ++direction) {
        const bool joined = near[direction] >= 0 && grid_.has_unknown(near[direction], axis);
        diagonal +=
            direction / 2 == axis || joined
                ? 1
                : wall_weight - static_cast<float>(share_on_wall({stepped(site, direction), axis}));
      }
      if (grid_.has_unknown(node, axis)) matrix_.diagonals[node].lane(axis) = diagonal;

      const int lower = grid_.lower_row(node, axis);
      if (lower < 0) continue;
      matrix_.neighbours[6UL * node + 2UL * axis + 1] = lower;
      matrix_.neighbours[6UL * lower + 2UL * axis] = node;
      for (int direction = 0; direction < sides_; ++direction) {
        const int other = direction / 2 == axis ? -1 : grid_.lower_row(near[direction], axis);
        if (other >= 0) matrix_.neighbours[6UL * lower + direction] = other;
      }
    }
  }

  void link(const StaggeredGrid::Value& other, double weight, Equation& equation) const {
    equation.diagonal += weight;
    if (other.unknown) {
      equation.entries.emplace_back(*other.unknown, -weight);
      ++equation.links;
    } else {
      equation.term += weight;
      equation.load += weight * other.given / speed_unit_;
    }
  }

  /// Adds the viscous shear on one side of a face's control volume. On a side of the lattice, the
  /// fluid may slip. At a corner of a footprint, only one of the face's two cells may be on that.
  void add_shear(const Face& face, int side, Equation& equation) const {
    const int across = side / 2;
    const double width = grid_.area(face) / grid_.length(face.site, across);
    const double to_wall = grid_.length(face.site, across) / wall_weight;
    double shared = 0;  // the depth that it has in common with the next face
    for (const Index3& cell : {face.site, stepped(face.site, 2 * face.axis)}) {
      const double half = grid_.half(cell, face.axis);
      if (half == 0 || topology_.encloses(stepped(cell, side ^ 1))) {
        shared += half;
        continue;
      }
      const FaceCondition* given = grid_.condition(cell, side);
      const FaceCondition wall{.slip_length = 0};
      const FaceCondition& beyond = given != nullptr ? *given : wall;
      link({{}, beyond.velocity[face.axis]}, width * half / (to_wall + beyond.slip_length),
           equation);
    }
    if (shared == 0) return;
    const Face next{stepped(face.site, side ^ 1), face.axis};
    const StaggeredGrid::Value other = grid_.value(next);
    const double to_next = to_wall + grid_.length(next.site, across) / 2;
    const double weight =
        std::lerp(1 / to_wall, 1 / to_next, other.in_fluid ? 1 : share_on_wall(next));
    link(other, width * shared * weight, equation);
  }

  /// On an open side, μ ∂u/∂n - p is minus the pressure beyond it.
  void add_momentum(const Face& face, int node) {
    const std::optional<std::size_t> unknown = grid_.value(face).unknown;
    if (!unknown) return;
    const int axis = face.axis;
    const double area = grid_.area(face);
    Equation equation;
    equation.load = area * grid_.depth(face) * setting_.body_force[axis] * topology_.grid().spacing;
    for (const int end : {0, 1}) {
      const Index3 cell = end == 0 ? face.site : stepped(face.site, 2 * axis);
      const double sign = end == 0 ? -1 : 1;
      if (const double length = 2 * grid_.half(cell, axis); length > 0) {
        link(grid_.value(StaggeredGrid::face_of(cell, 2 * axis + end)), area / length, equation);
        equation.entries.emplace_back(4UL * grid_.row_of(topology_.node_at(cell)) + pressure_lane,
                                      sign * area);
        continue;
      }
      const std::size_t number = numbers_.at(6UL * node + 2UL * axis + end);
      loads_.pressures.push_back({matrix_.unknowns.size(), number, -sign * area});
      link({}, area * resistance(setting_.conditions[number]), equation);
    }
    for (int side = 0; side < sides_; ++side) {
      if (side / 2 != axis) add_shear(face, side, equation);
    }
    // The preconditioner has unit weights between all unknowns.
    constexpr double least_diagonal = 1e-6;  // a diagonal of 0 would mean that there is no unknown
    matrix_.diagonals[*unknown / 4].lane(axis) =
        static_cast<float>(std::max(least_diagonal, equation.links + equation.term));
    equation.entries.emplace_back(*unknown, equation.diagonal);
    add(*unknown, equation);
  }

  void add_continuity(int node, const Index3& site) {
    Equation equation;
    for (int side = 0; side < sides_; ++side) {
      const Face face = StaggeredGrid::face_of(site, side);
      const StaggeredGrid::Value value = grid_.value(face);
      const double inward = (side % 2 == 0 ? 1 : -1) * grid_.area(face);
      if (value.unknown) equation.entries.emplace_back(*value.unknown, inward);
      equation.load -= inward * value.given / speed_unit_;
    }
    if (!equation.entries.empty()) add(4UL * node + pressure_lane, equation);
  }

  void add_side_equations(int node, const Index3& site) {
    for (int side = 0; side < sides_; ++side) {
      if (side % 2 == 1 || topology_.borders(site, side))
        add_momentum(StaggeredGrid::face_of(site, side), node);
    }
    add_continuity(node, site);
  }

  void add(std::size_t unknown, const Equation& equation) {
    matrix_.unknowns.push_back(unknown);
    for (const auto& [column, entry] : equation.entries) {
      matrix_.columns.push_back(column);
      matrix_.entries.push_back(entry);
    }
    matrix_.first.push_back(matrix_.columns.size());
    loads_.fixed.push_back(equation.load);
  }

  [[nodiscard]] double resistance(const FaceCondition& condition) const {
    constexpr double greatest_resistance = 1e16;  // keeps a diagonal in the range of pseudoinverse
    if (condition.kind != FaceCondition::Kind::interface) return 0;
    return std::min(greatest_resistance, speed_unit_ / condition.conductance);
  }

  /// A pore's open faces count with the least of their resistances, so the area of a face with more
  /// is made less. A cluster whose pressure has a free constant is held at one pore. All this is in
  /// the preconditioner alone.
  void add_open_faces(const Clusters& clusters) {
    matrix_.open.resize(matrix_.halo.own);
    std::vector<double> counts(clusters.pieces());
    for (const SideLoads::Pressure& face : loads_.pressures) {
      const FaceCondition& condition = setting_.conditions[face.condition];
      OpenFaces& open = matrix_.open[condition.node];
      const auto own = static_cast<float>(resistance(condition));
      open = {1, open.area > 0 ? std::min(open.resistance, own) : own};
      ++counts[clusters.piece_of(condition.node)];
    }
    for (const FaceCondition& condition : setting_.conditions)
      matrix_.open[condition.node].area = 0;
    for (SideLoads::Pressure& face : loads_.pressures) {
      constexpr double half_cell = 1;  // about the resistance from a face to its pore's centre
      const FaceCondition& condition = setting_.conditions[face.condition];
      OpenFaces& open = matrix_.open[condition.node];
      face.open_area =
          condition.area * (half_cell + open.resistance) / (half_cell + resistance(condition));
      open.area += static_cast<float>(face.open_area);
    }
    clusters.pool(counts);
    for (std::size_t piece = 0; piece < counts.size(); ++piece) {
      if (counts[piece] == 0 && clusters.lowest(piece) >= 0)
        matrix_.open[clusters.lowest(piece)].area = 1;
    }
  }

  const StaggeredGrid& grid_;
  const FlowSetting& setting_;
  const Topology& topology_;
  int sides_;
  int solid_;
  double speed_unit_;
  double smoothness_;
  SideLoads& loads_;
  std::unordered_map<std::size_t, std::size_t> numbers_;  // of the conditions, by 6 node + side
  StokesMatrix matrix_;
};

}  // namespace

SideLoads assemble_side_loads(const FlowSetting& setting) {
  SideLoads loads;
  Assembly(StaggeredGrid(setting), setting, loads).assemble_loads();
  return loads;
}

StokesMatrix assemble_stokes(const StaggeredGrid& grid, const FlowSetting& setting,
                             const Clusters& clusters, SideLoads& loads) {
  return Assembly(grid, setting, loads).assemble(clusters);
}

}  // namespace poreweave
