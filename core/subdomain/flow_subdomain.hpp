// The contract of a subdomain in the search for the steady flow. Rates are volumes a time.
#pragma once

#include "core/subdomain/solved_flow.hpp"

namespace poreweave {

/// How far an iterative subdomain goes in one solve.
struct SolverControls {
  double tolerance = 0;
  bool inertia = false;
  bool frozen = false;  // it only makes its flow free of divergence, to rounding
};

/// A connected part of a mesh with Neumann conditions alone, so its pressure has a free constant.
struct FloatingPart {
  double conductance = 0;  // roughly: rate over pressure
  double surplus = 0;      // the net inflow in the last solve
  double level = 0;        // the constant
};

struct FlowOutput {
  std::span<const double> pressure;  // by unknown; valid until the next solve
  std::vector<double> released;      // by flux point or Robin face, to coarser subdomains
  std::vector<double> outward;       // by boundary
};

class FlowSubdomain {
 public:
  virtual ~FlowSubdomain() = default;

  [[nodiscard]] virtual const Interface& interface() const = 0;
  /// Whether it heeds SolverControls, or solves directly.
  [[nodiscard]] virtual bool is_iterative() const { return false; }
  [[nodiscard]] virtual bool has_inertia() const { return false; }
  /// After the problem's conditions have taken new values. Its matrix stays.
  virtual void set_conditions() {}
  /// In place of the problem's, on a boundary that has one.
  virtual void set_pressure(int boundary, double pressure) = 0;
  /// `pressures` are by Dirichlet point or Robin face, and `inflows` by load.
  virtual FlowOutput solve(std::span<const double> pressures, std::span<const double> inflows,
                           const SolverControls& controls) = 0;
  /// Of the last solve. Another solve must come after `set_conditions`.
  virtual SolvedFlow solution() = 0;
  /// What its next solve starts from, on this rank. A solver that is made from a flow with this
  /// gives the same results to the bit.
  [[nodiscard]] virtual std::vector<double> iterate() const { return {}; }

  virtual std::span<FloatingPart> floating_parts() { return {}; }
  /// Null where the pressure is fixed.
  virtual FloatingPart* floating_part_at(const Point& /*at*/) { return nullptr; }
};

using FlowSubdomains = std::vector<std::unique_ptr<FlowSubdomain>>;

}  // namespace poreweave
