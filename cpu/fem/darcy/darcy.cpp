#include "cpu/fem/darcy/darcy.hpp"

#include <fmt/format.h>
#include <map>
#include <numeric>

#include "core/assert.hpp"
#include "core/disjoint_sets.hpp"
#include "core/error.hpp"
#include "core/parallel/parallel_in_order.hpp"
#include "core/tolerances.hpp"
#include "core/totals.hpp"
#include "cpu/fem/darcy/given_flows.hpp"
#include "cpu/fem/darcy/laplacian.hpp"
#include "cpu/fem/space/cell_values.hpp"
#include "cpu/fem/space/flux_interface.hpp"
#include "cpu/fem/space/interface.hpp"
#include "cpu/sparse/linear_solver.hpp"

namespace poreweave::fem {
namespace {

/// By unknown: the lowest unknown of its connected part of the mesh.
std::vector<int> connected_components(const Space& space) {
  DisjointSets sets(space.size());
  for (std::size_t cell = 0; cell < space.mesh().cells.size(); ++cell) {
    for (const int unknown : space.unknowns(cell)) sets.join(unknown, space.unknowns(cell)[0]);
  }
  std::vector<int> parts(space.size());
  for (int unknown = 0; unknown < std::ssize(parts); ++unknown) parts[unknown] = sets.root(unknown);
  return parts;
}

Eigen::VectorXd column_sums(const Sparse& matrix) {
  return matrix.transpose() * Eigen::VectorXd::Ones(matrix.rows());
}

class DarcySubdomain final : public FlowSubdomain {
 public:
  DarcySubdomain(const FlowProblem& problem, const SubdomainGeometry& geometry,
                 const Material& material, const SolverChoice& choice,
                 const OverlapGeometry& overlap)
      : problem_(problem),
        material_(material),
        spacing_(geometry.spacing),
        space_(geometry, overlap.tolerance()),
        boundary_faces_(find_boundary_faces(space_, problem.boundary_kinds(), overlap)),
        interface_(space_, boundary_faces_),
        flux_interface_(space_, boundary_faces_),

        interface_rates_(flux_interface_.rates(mobility())),
        given_flows_(space_, problem, material, geometry.name, overlap),
        pinned_(find_floating_parts()),
        solver_(MatrixKind::laplacian, choice, space_.size(), pinned_),
        given_(Eigen::VectorXd::Zero(space_.size())) {
    assemble_laplacian(space_, boundary_faces_.whole, mobility(), whole_,
                       choice.iterative ? &proxy_ : nullptr);
    assemble_laplacian(space_, boundary_faces_.covered, mobility(), covered_, nullptr);
    find_conductances();
    set_conditions();
  }

  void set_conditions() override {
    outflows_ = given_flows_.outflows(boundary_faces_.whole, false);
    covered_outflows_ = given_flows_.outflows(boundary_faces_.covered, true);
    if (boundary_faces_.coupling_mesh.loads == 0) require_balance();
    drive_ = {{}, (outflows_.coeffs() != 0).any()};
    for (std::size_t boundary = 0; boundary < problem_.boundaries.size(); ++boundary) {
      const FlowBoundary& own = problem_.boundaries[boundary];
      for (const int unknown : boundary_faces_.fixed_on(boundary)) {
        given_[unknown] = own.pressure->checked(space_.positions()[unknown], 0, Range::any);
        if (!own.flow_rate) drive_.pressures = drive_.pressures + Totals::of(given_[unknown], 0);
      }
    }
  }

  [[nodiscard]] FlowDrive drive() const override { return drive_; }
  [[nodiscard]] const Interface& interface() const override { return interface_; }

  [[nodiscard]] MatrixEntries conductances() const override {
    MatrixEntries entries;
    entries.reserve(whole_.nonZeros());
    for (int row = 0; row < whole_.rows(); ++row) {
      for (Sparse::InnerIterator entry(whole_, row); entry; ++entry)
        entries.push_back({row, entry.index(), entry.value()});
    }
    return entries;
  }

  [[nodiscard]] DarcyConditions conditions() const override {
    const Eigen::VectorXd inflows = -column_sums(outflows_);
    DarcyConditions all{{inflows.begin(), inflows.end()}, {}};
    for (int boundary = 0; boundary < std::ssize(problem_.boundaries); ++boundary) {
      for (const int unknown : boundary_faces_.fixed_on(boundary))
        all.fixed.push_back({unknown, boundary, given_[unknown]});
    }
    return all;
  }

  std::span<FloatingPart> floating_parts() override { return floating_parts_; }
  FloatingPart* floating_part_at(const Point& at) override {
    const Weights near = space_.weights_near(at, spacing_);
    return near.empty() || floating_part_of_[near[0].index] < 0
               ? nullptr
               : &floating_parts_[floating_part_of_[near[0].index]];
  }

  void set_pressure(int boundary, double pressure) override {
    for (const int unknown : boundary_faces_.fixed_on(boundary)) given_[unknown] = pressure;
  }

  FlowOutput solve(std::span<const double> pressures, std::span<const double> inflows,
                   const SolverControls& /*controls*/) override {
    PW_ASSERT(inflows.empty() || std::ssize(inflows) == space_.size());
    if (solver_.factorisations() == 0) {
      Sparse matrix = whole_;
      solver_.set_laplacian(matrix, proxy_);
    }

    Eigen::VectorXd inflow = -column_sums(outflows_);
    if (!inflows.empty()) inflow += Eigen::VectorXd::Map(inflows.data(), space_.size());
    spread_surplus(inflow);
    for (std::size_t k = 0; k < pressures.size(); ++k)
      given_[boundary_faces_.fixed[k]] = pressures[k];
    // The pressure is solved for relative to a given one. Otherwise the rounding of a large common
    // level would pass for flow.
    const double level = boundary_faces_.fixed.empty() ? 0 : given_[boundary_faces_.fixed[0]];
    pressure_ = Eigen::VectorXd::Zero(space_.size());
    pressure_(boundary_faces_.fixed) = given_(boundary_faces_.fixed).array() - level;
    Eigen::VectorXd change = solver_.solve(inflow - whole_ * pressure_);
    change(pinned_).setZero();
    pressure_ += change;

    // As in ThetaMethod::solve_stage, the residuals at the fixed unknowns are the flows that leave
    // there. The defect is what leaves the owned part, beyond the fluxes at the interface's points.
    leaving_ = Eigen::VectorXd::Zero(space_.size());
    leaving_(boundary_faces_.fixed) = (inflow - whole_ * pressure_).eval()(boundary_faces_.fixed);
    const Eigen::VectorXd point_flux = interface_rates_ * pressure_;
    defect_ = leaving_ + covered_ * pressure_ + column_sums(covered_outflows_) -
              flux_interface_.values() * point_flux;
    const Eigen::VectorXd released = point_flux + flux_interface_.shares() * defect_;

    outward_.clear();
    for (int boundary = 0; boundary < std::ssize(problem_.boundaries); ++boundary) {
      double rate = outflows_.row(boundary).sum() - covered_outflows_.row(boundary).sum();
      for (const int unknown : boundary_faces_.fixed_on(boundary)) rate += defect_[unknown];
      outward_.push_back(rate);
    }
    pressure_.array() += level;
    return {
        {pressure_.data(), floating_part_of_.size()}, {released.begin(), released.end()}, outward_};
  }

  SolvedFlow solution(double datum) override {
    PW_ASSERT(pressure_.size() == space_.size());
    SolvedFlow solved;
    solved.fluid_rates = outward_;
    solved.fell_back = solver_.fell_back();
    for (std::size_t unknown = 0; unknown < floating_part_of_.size(); ++unknown) {
      const int part = floating_part_of_[unknown];
      solved.fields.pressure.push_back(pressure_[static_cast<Eigen::Index>(unknown)] +
                                       (part < 0 ? 0 : floating_parts_[part].level));
    }
    for (int boundary = 0; boundary < std::ssize(problem_.boundaries); ++boundary) {
      Weights& all = solved.leaving.emplace_back(row_of(outflows_, boundary));
      Weights& covered = solved.leaving_covered.emplace_back(row_of(covered_outflows_, boundary));
      for (const int unknown : boundary_faces_.fixed_on(boundary)) {
        all.push_back({static_cast<std::size_t>(unknown), leaving_[unknown]});
        covered.push_back(
            {static_cast<std::size_t>(unknown), leaving_[unknown] - defect_[unknown]});
      }
    }
    add_nodal_fluxes(solved.fields);
    for (double& pressure : solved.fields.pressure) pressure += datum;
    return solved;
  }

 private:
  /// k/μ
  [[nodiscard]] TransportAt mobility() const {
    return [this](std::size_t /*cell*/, const CellValues& at, Eigen::Index point) {
      return Transport{{}, 1 / problem_.viscosity * at.permeability(material_, point)};
    };
  }

  static Weights row_of(const Sparse& matrix, int row) {
    Weights entries;
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry)
      entries.push_back({static_cast<std::size_t>(entry.col()), entry.value()});
    return entries;
  }

  /// Finds the connected parts that have no given pressure. Returns the unknowns to pin: the fixed
  /// ones, and one in each of those parts.
  std::vector<int> find_floating_parts() {
    const std::vector<int> parts = connected_components(space_);
    std::map<int, int> numbers;
    for (const int unknown : boundary_faces_.fixed) numbers[parts[unknown]] = -1;
    std::vector<int> pinned = boundary_faces_.fixed;

    for (int unknown = 0; unknown < space_.size(); ++unknown) {
      const auto [entry, fresh] =
          numbers.try_emplace(parts[unknown], static_cast<int>(floating_parts_.size()));
      floating_part_of_.push_back(entry->second);
      if (fresh) {
        floating_parts_.emplace_back();
        pinned.push_back(unknown);
      }
    }
    return pinned;
  }

  void find_conductances() {
    const double nodes_across =
        std::pow(static_cast<double>(space_.size()), 1.0 / space_.mesh().dimension);
    for (int unknown = 0; unknown < space_.size(); ++unknown) {
      if (const int part = floating_part_of_[unknown]; part >= 0)
        floating_parts_[part].conductance +=
            whole_.coeff(unknown, unknown) / (nodes_across * nodes_across);
    }
  }

  /// Wells and recharge in a part that no pressure holds must balance each other.
  void require_balance() const {
    std::vector<Totals> parts(floating_parts_.size());
    const Eigen::VectorXd rates = column_sums(outflows_);
    for (int unknown = 0; unknown < space_.size(); ++unknown) {
      if (const int part = floating_part_of_[unknown]; part >= 0)
        parts[part] = parts[part] + Totals::of(rates[unknown], 1);
    }
    for (int boundary = 0; boundary < std::ssize(problem_.boundaries); ++boundary) {
      for (const auto& [unknown, rate] : row_of(outflows_, boundary)) {
        const int part = floating_part_of_[unknown];
        if (problem_.boundaries[boundary].velocity || part < 0 || rate * parts[part].mass <= 0 ||
            std::abs(parts[part].mass) < rounding_margin * parts[part].absolute_mass)
          continue;
        throw InputError(problem_.boundaries[boundary].origin,
                         fmt::format("it {} a closed part of the mesh, near {}; give one of that "
                                     "part's boundaries a head or a pressure",
                                     rate > 0 ? "takes water from" : "brings water into",
                                     to_string(space_.positions()[unknown])));
      }
    }
  }

  /// Takes a floating part's net inflow out of it evenly, so that its Neumann problem is solvable.
  void spread_surplus(Eigen::VectorXd& inflow) {
    std::vector<double> sizes(floating_parts_.size());
    for (FloatingPart& part : floating_parts_) part.surplus = 0;
    for (int unknown = 0; unknown < space_.size(); ++unknown) {
      if (floating_part_of_[unknown] < 0) continue;
      floating_parts_[floating_part_of_[unknown]].surplus += inflow[unknown];
      ++sizes[floating_part_of_[unknown]];
    }
    for (int unknown = 0; unknown < space_.size(); ++unknown) {
      if (const int part = floating_part_of_[unknown]; part >= 0)
        inflow[unknown] -= floating_parts_[part].surplus / sizes[part];
    }
  }

  /// Sets the Darcy flux at each unknown, for output, as the mean over the cells round it.
  void add_nodal_fluxes(FlowFields& fields) const {
    std::vector<double> cells(fields.pressure.size());
    for (int axis = 0; axis < space_.mesh().dimension; ++axis)
      fields.velocity[axis].resize(cells.size());
    parallel_in_order<std::vector<Point>>(
        space_.mesh().cells.size(), [&] { return CellValues(space_); },
        [&](CellValues& at, std::size_t cell, std::vector<Point>& fluxes) {
          at.evaluate(cell, space_.inner_nodes(cell));
          fluxes.clear();
          for (Eigen::Index k = 0; k < at.points(); ++k)
            fluxes.push_back(
                darcy_flux(space_, material_, problem_.viscosity, fields.pressure, cell, at, k));
        },
        [&](std::size_t cell, const std::vector<Point>& fluxes) {
          for (std::size_t k = 0; k < fluxes.size(); ++k) {
            const int unknown = space_.unknowns(cell)[k];
            ++cells[unknown];
            for (int axis = 0; axis < space_.mesh().dimension; ++axis)
              fields.velocity[axis][unknown] +=
                  (fluxes[k][axis] - fields.velocity[axis][unknown]) / cells[unknown];
          }
        });
  }

  const FlowProblem& problem_;
  const Material& material_;
  double spacing_;
  Space space_;
  BoundaryFaces boundary_faces_;
  MeshInterface interface_;
  FluxInterface flux_interface_;
  Sparse whole_;    // the stiffness of the whole mesh
  Sparse covered_;  // the stiffness of the part that coarser subdomains own
  Sparse proxy_;    // see assemble_laplacian; the solver empties it
  Sparse interface_rates_;
  GivenFlows given_flows_;
  Sparse outflows_;
  Sparse covered_outflows_;
  std::vector<FloatingPart> floating_parts_;
  std::vector<int> floating_part_of_;  // by unknown, or -1
  std::vector<int> pinned_;
  LinearSolver solver_;
  std::vector<double> outward_;  // by boundary
  // By unknown.
  Eigen::VectorXd given_;
  FlowDrive drive_;
  Eigen::VectorXd pressure_;
  Eigen::VectorXd leaving_;
  Eigen::VectorXd defect_;
};

}  // namespace

std::unique_ptr<FlowSubdomain> make_darcy_subdomain(const FlowProblem& problem,
                                                    const SubdomainGeometry& geometry,
                                                    const Material& material,
                                                    const SolverChoice& choice,
                                                    const OverlapGeometry& overlap) {
  return std::make_unique<DarcySubdomain>(problem, geometry, material, choice, overlap);
}

}  // namespace poreweave::fem
