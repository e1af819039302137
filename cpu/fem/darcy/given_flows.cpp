#include "cpu/fem/darcy/given_flows.hpp"

#include "core/tolerances.hpp"
#include "cpu/fem/space/cell_values.hpp"

namespace poreweave::fem {

GivenFlows::GivenFlows(const Space& of, const FlowProblem& flow, const Material& medium,
                       const std::string& name, const OverlapGeometry& overlap)
    : space(of), problem(flow), material(medium), mesh_name(name) {
  for (const FlowBoundary& boundary : problem.boundaries) {
    const Point middle =
        boundary.well ? boundary.well->extent(space.region().bounds()).centre() : Point{};
    covers_well.push_back(boundary.well && overlap.coarser_cover({middle, middle}) == Cover::all);
    screens_.emplace_back();
    if (boundary.well) screens_.back() = screen_points(*boundary.well, space.region());
  }
}

// A screen's rate is shared by transmissivity. It goes to the cells' vertices alone, since
// functions of a higher order have negative parts, which would pump where the well injects.
void GivenFlows::add_well(int boundary, SparseBuilder& entries) const {
  const Well& well = *problem.boundaries[boundary].well;
  std::vector<ScreenPoint> points = screens_[boundary];
  double total = 0;
  for (ScreenPoint& point : points) {
    if (well.screen) {
      std::vector<Point> k;
      material.permeabilities_at(point.cell, space.mesh().cells[point.cell].group, {&point.at, 1},
                                 2, k);
      point.length *= std::sqrt(k[0][0] * k[0][1]);
    }
    total += point.length;
  }
  for (const ScreenPoint& point : points) {
    const LagrangeBasis& linear = lagrange_basis(space.mesh().cells[point.cell].type, 1);
    std::vector<double> shares = linear.values(point.reference);
    double sum = 0;
    for (double& share : shares) sum += share = share > rounding_margin ? share : 0;
    for (int vertex = 0; vertex < linear.size(); ++vertex) {
      if (shares[vertex] == 0) continue;
      entries.add(
          boundary,
          space.unknowns(point.cell)[space.basis(point.cell).node_at(linear.nodes()[vertex])],
          -well.rate() * point.length / total * shares[vertex] / sum);
    }
  }
}

Sparse GivenFlows::outflows(const Domain& domain, bool covered) const {
  SparseBuilder entries;
  CellValues at(space);
  for (int boundary = 0; boundary < std::ssize(problem.boundaries); ++boundary) {
    const FlowBoundary& given = problem.boundaries[boundary];
    const auto integrate = [&](std::span<const CellRule> rules, const auto& outward_speed) {
      for (const CellRule& rule : rules) {
        at.evaluate(rule);
        for (Eigen::Index k = 0; k < at.points(); ++k) at.weights[k] *= outward_speed(rule, k);
        const Eigen::VectorXd rates = at.values * at.weights;
        for (Eigen::Index row = 0; row < rates.size(); ++row)
          entries.add(boundary, space.unknowns(rule.cell)[row], rates[row]);
      }
    };
    if (given.velocity) {
      integrate(domain.facets[boundary], [&](const CellRule& rule, Eigen::Index k) {
        return dot(given.velocity_at(at.x[k]), rule.normals[k]);
      });
    }
    if (given.recharge && given.recharge->mesh == mesh_name) {
      integrate(domain.cells, [&](const CellRule& rule, Eigen::Index k) {
        const Expression& rate = given.recharge->rates[space.mesh().cells[rule.cell].group];
        return -rate.checked(at.x[k], 0, Range::any) / space.thickness(rule.cell, at.x[k]);
      });
    }
    if (given.well && (!covered || covers_well[boundary])) add_well(boundary, entries);
  }
  return entries.build(std::ssize(problem.boundaries), space.size());
}

}  // namespace poreweave::fem
