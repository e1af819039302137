// The contract of a subdomain in the search for the steady flow. Rates are volumes per unit time.
//
// The coupling calls `solve` until the interfaces agree, with `set_pressure` between solves where a
// boundary has a given flow rate, and then takes `solution`. If the problem's conditions change, it
// calls `set_conditions` and starts again.
#pragma once

#include "core/matrix_entries.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "core/totals.hpp"

namespace poreweave {

/// How far an iterative subdomain goes in one solve.
struct SolverControls {
  double tolerance = 0;
  bool inertia = false;  // Navier-Stokes flow, and not Stokes flow
  bool frozen = false;   // the solve only makes the present flow free of divergence, to rounding
  /// A window's Stokes flow has been solved together with the meshes, to `tolerance`. If that is 0,
  /// it was solved to rounding.
  bool is_solved = false;
};

/// A connected part of a mesh with Neumann conditions alone, so its pressure has a free constant.
struct FloatingPart {
  double conductance = 0;  // an estimate of the part's flow rate per unit of pressure
  double surplus = 0;      // the net inflow in the last solve
  double level = 0;        // the constant that is added to its pressure
};

/// What the problem's conditions give this rank's part of a subdomain, apart from flow rates.
struct FlowDrive {
  Totals pressures;     // the extremes of the given pressures
  bool pushes = false;  // a velocity, a well, recharge or a body force is not zero
};

/// What the problem's conditions give a mesh.
struct DarcyConditions {
  /// A node on a boundary with a pressure or a flow rate.
  struct Fixed {
    int node = 0;
    int boundary = 0;
    double pressure = 0;
  };

  std::vector<double> inflows;  // by node: from velocities, recharge and wells
  std::vector<Fixed> fixed;
};

struct FlowOutput {
  std::span<const double> pressure;  // by unknown; valid until the next solve
  std::vector<double> released;      // rates to coarser subdomains, by flux point or Robin face
  std::vector<double> outward;       // rates out of the domain, by boundary
};

class FlowSubdomain {
 public:
  virtual ~FlowSubdomain() = default;

  [[nodiscard]] virtual const Interface& interface() const = 0;
  /// True if the solver iterates and heeds SolverControls, and false if it solves directly.
  [[nodiscard]] virtual bool is_iterative() const { return false; }
  [[nodiscard]] virtual bool has_inertia() const { return false; }
  /// Reads the problem's conditions again, after they have taken new values. The matrix is kept.
  virtual void set_conditions() {}
  [[nodiscard]] virtual FlowDrive drive() const { return {}; }
  /// Replaces the problem's pressure on a boundary that has one.
  virtual void set_pressure(int boundary, double pressure) = 0;
  /// `pressures` are by Dirichlet point or Robin face, and `inflows` by load.
  virtual FlowOutput solve(std::span<const double> pressures, std::span<const double> inflows,
                           const SolverControls& controls) = 0;
  /// The flow of the last solve. After `set_conditions`, solve again before calling this.
  /// `datum` is added to the pressure, except in pores that are sealed off.
  virtual SolvedFlow solution(double datum) = 0;
  /// This rank's part of the iterate that the next solve starts from. A new solver that finds it in
  /// SolvedFlow::iterate gives the same results to the bit.
  [[nodiscard]] virtual std::vector<double> iterate() const { return {}; }

  // A mesh's equations are K p = inflows, but at its fixed nodes. These two give them on the
  // mesh's rank, so that windows can be solved together with it.
  [[nodiscard]] virtual MatrixEntries conductances() const { return {}; }
  [[nodiscard]] virtual DarcyConditions conditions() const { return {}; }

  virtual std::span<FloatingPart> floating_parts() { return {}; }
  /// The floating part that holds a point, or null if a boundary fixes the pressure there.
  virtual FloatingPart* floating_part_at(const Point& /*at*/) { return nullptr; }
};

using FlowSubdomains = std::vector<std::unique_ptr<FlowSubdomain>>;

}  // namespace poreweave
