// The water that is made to enter or leave a mesh: by velocities, recharge and wells.
#pragma once

#include "core/problem/flow_problem.hpp"
#include "core/problem/material.hpp"
#include "cpu/fem/space/rules.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

struct GivenFlows {
  const Space& space;
  const FlowProblem& problem;
  const Material& material;
  const std::string& mesh_name;
  std::vector<bool> covers_well;  // by boundary: a coarser subdomain owns it

  GivenFlows(const Space& of, const FlowProblem& flow, const Material& medium,
             const std::string& name, const OverlapGeometry& overlap);

  /// [boundary][unknown]: the volumes a time that leave `domain`. That is the whole mesh or, with
  /// `covered`, the part that coarser subdomains own. Throws InputError.
  [[nodiscard]] Sparse outflows(const Domain& domain, bool covered) const;

 private:
  void add_well(int boundary, SparseBuilder& entries) const;

  std::vector<std::vector<ScreenPoint>> screens_;  // by boundary; empty unless it is a well
};

}  // namespace poreweave::fem
