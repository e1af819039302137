#include "cpu/fem/assembly/assembly.hpp"

#include "core/parallel/parallel_in_order.hpp"
#include "cpu/fem/assembly/element.hpp"
#include "cpu/fem/assembly/recirculation.hpp"
#include "cpu/fem/space/pattern.hpp"

namespace poreweave::fem {
namespace {

class SupplyBuilder {
 public:
  /// `block` is [function][point].
  void add(std::span<const int> unknowns, std::span<const Point> points,
           const Eigen::MatrixXd& block) {
    for (Eigen::Index k = 0; k < block.cols(); ++k) {
      for (Eigen::Index row = 0; row < block.rows(); ++row) {
        if (block(row, k) != 0) spread_.add(unknowns[row], std::ssize(points_), block(row, k));
      }
      points_.push_back(points[k]);
    }
  }
  [[nodiscard]] Supply build(Eigen::Index unknowns) const {
    return {points_, spread_.build(unknowns, std::ssize(points_))};
  }

 private:
  std::vector<Point> points_;
  SparseBuilder spread_;
};

/// See Element.
struct CellMatrices {
  Eigen::MatrixXd mass;
  Eigen::MatrixXd stiffness;
  Eigen::MatrixXd source;
  std::vector<Point> points;
  double greatest_peclet = 0;
};

/// The outward flux of a boundary that is no wall and has no value is `leaving u − supplied value`.
struct FluxLaw {
  double leaving = 0;
  double supplied = 0;
};

FluxLaw flux_law(BoundaryType type, double outward_speed) {
  if (type == BoundaryType::flux) return {0, -1};
  if (type == BoundaryType::outflow) return {outward_speed, 0};
  return {std::max(outward_speed, 0.0), std::max(-outward_speed, 0.0)};
}

/// The subdivisions of cells that resolve the species' data on `boundary`, or their sources if that
/// is -1.
std::vector<const Subdivisions*> subdivisions_of(const Medium& medium,
                                                 std::span<const std::size_t> species,
                                                 int boundary) {
  std::vector<const Subdivisions*> all;
  for (const std::size_t s : species) {
    const SubcellData& data = medium.subdomain.subcell[s];
    if (boundary < 0) all.push_back(&data.source);
    if (data.boundaries.contains(boundary)) all.push_back(&data.boundaries.at(boundary));
  }
  return all;
}

/// Adds one boundary's terms to `stiffness` and `outflow`, and returns the quadrature of its data.
/// An outflow that does not recirculate is treated as an inflow.
Supply assemble_boundary(const Space& space, const Medium& medium, const Domain& domain,
                         std::span<const std::size_t> species, int boundary, double t,
                         SparseBuilder& stiffness, SparseBuilder& outflow) {
  const TransportProblem& problem = medium.problem;
  BoundaryType type = problem.boundaries[boundary].type;
  if (type == BoundaryType::outflow && !medium.run.recirculates[boundary])
    type = BoundaryType::inflow;
  if (type == BoundaryType::wall || type == BoundaryType::value || type == BoundaryType::periodic)
    return {};
  SupplyBuilder supply;
  if (!domain.leaving.empty() && type != BoundaryType::flux) {
    // The Darcy solve's own nodal outflows balance at every unknown. The flux on the facets does
    // not.
    Weights leaving = domain.leaving[boundary];
    if (type == BoundaryType::outflow && medium.is_bounded())
      recirculate(leaving, space.positions(), stiffness);
    for (const auto& [index, volume] : leaving) {
      const auto unknown = static_cast<int>(index);
      const FluxLaw law = flux_law(type, volume);
      stiffness.add(unknown, unknown, law.leaving);
      outflow.add(boundary, unknown, law.leaving);
      if (type == BoundaryType::inflow)
        supply.add({&unknown, 1}, {&space.positions()[unknown], 1},
                   Eigen::MatrixXd::Constant(1, 1, law.supplied));
    }
    return supply.build(space.size());
  }
  for (const auto& [index, measure] :
       type == BoundaryType::flux ? domain.inner[boundary] : Weights{}) {
    const auto unknown = static_cast<int>(index);
    supply.add({&unknown, 1}, {&space.positions()[unknown], 1},
               Eigen::MatrixXd::Constant(1, 1, -measure));
  }
  CellValues at(space);
  const std::vector<const Subdivisions*> subdivisions = subdivisions_of(medium, species, boundary);
  for (const CellRule& plain : domain.facets[boundary]) {
    const CellRule rule = subdivided_rule(space, plain, subdivisions).value_or(plain);
    at.evaluate(rule);
    Eigen::MatrixXd leaving = at.values * at.weights.asDiagonal();
    Eigen::MatrixXd supplied = leaving;
    for (Eigen::Index k = 0; k < at.points(); ++k) {
      const FluxLaw law = flux_law(type, dot(problem.velocity_at(at.x[k], t), rule.normals[k]));
      leaving.col(k) *= law.leaving;
      supplied.col(k) *= law.supplied;
    }
    const std::span<const int> unknowns = space.unknowns(rule.cell);
    stiffness.add(unknowns, leaving * at.values.transpose());
    for (Eigen::Index row = 0; row < leaving.rows(); ++row) {
      outflow.add(boundary, unknowns[row], leaving.row(row).sum());
    }
    if (type != BoundaryType::outflow) supply.add(unknowns, at.x, supplied);
  }
  return supply.build(space.size());
}

}  // namespace

void assemble(const Space& space, const Medium& medium, const Domain& domain, double t,
              std::span<const std::size_t> species, Operators& operators) {
  const bool with_source = std::ranges::any_of(
      species, [&](std::size_t s) { return !medium.problem.species[s].source.is_zero(); });
  const std::vector<const Subdivisions*> subdivisions = subdivisions_of(medium, species, -1);
  zero_matrix(space, domain.cells).swap(operators.stiffness);
  operators.mass = operators.stiffness;
  operators.supplies.clear();
  operators.greatest_peclet = 0;
  SparseBuilder stiffness;  // of the boundaries
  SparseBuilder outflow;
  SupplyBuilder source;
  parallel_in_order<CellMatrices>(
      domain.cells.size(), [&] { return Element(space, medium); },
      [&](Element& element, std::size_t k, CellMatrices& cell) {
        element.integrate(domain.cells[k], t);
        cell.mass = element.mass;
        cell.stiffness = element.stiffness;
        if (const auto fine = subdivided_rule(space, domain.cells[k], subdivisions))
          element.integrate(*fine, t);
        cell.greatest_peclet = element.greatest_peclet;
        if (with_source)
          std::tie(cell.points, cell.source) = std::tie(element.points(), element.source);
      },
      [&](std::size_t k, const CellMatrices& cell) {
        const std::span<const int> unknowns = space.unknowns(domain.cells[k].cell);
        add_block(operators.mass, unknowns, cell.mass);
        add_block(operators.stiffness, unknowns, cell.stiffness);
        source.add(unknowns, cell.points, cell.source);
        operators.greatest_peclet = std::max(operators.greatest_peclet, cell.greatest_peclet);
      });
  for (int boundary = 0; boundary < std::ssize(domain.facets); ++boundary) {
    operators.supplies.push_back(
        assemble_boundary(space, medium, domain, species, boundary, t, stiffness, outflow));
  }
  operators.supplies.push_back(source.build(space.size()));
  if (medium.storage != nullptr) scale_columns(operators.mass, *medium.storage);
  add_to(operators.stiffness, stiffness.build(space.size(), space.size()));
  operators.outflow = outflow.build(std::ssize(domain.facets), space.size());
}

Eigen::VectorXd fluid_volumes(const Operators& operators) {
  return operators.mass.transpose() * Eigen::VectorXd::Ones(operators.mass.rows());
}

}  // namespace poreweave::fem
