// Solves the steady equations of all subdomains together, with their reactions.
#pragma once

#include <memory>

#include "core/problem/transport_problem.hpp"
#include "core/run/balance.hpp"
#include "core/subdomain/steady.hpp"
#include "numerics/linalg/block_engine.hpp"

namespace poreweave {

/// Unknowns and walls go subdomain after subdomain.
struct SteadyState {
  std::vector<std::vector<double>> values;   // [species][unknown]
  std::vector<std::vector<double>> outward;  // rates, [species][boundary]
  std::vector<double> produced;              // rates, by species
  std::vector<double> wall_speeds;           // see SteadyPart::set_retreat
  // By subdomain, and one past the last.
  std::vector<std::size_t> first_unknown = {0};
  std::vector<std::size_t> first_wall = {0};
  int iterations = 0;
  std::string failure;  // why no state was found; empty on success
};

struct SteadyRequest {
  std::vector<SteadyEquations> parts;
  SteadyLinks links;
  std::vector<std::vector<double>> values;  // [species][unknown]: the state to start from
  double time = 0;
  /// The length of a quasi-steady step, over which the fluid takes up what it has gained or lost
  /// with its pores. With none the state is steady, and keeps of `values` only what no boundary or
  /// reaction decides.
  std::optional<double> step;
  /// Whether a mesh is not yet limited. The solve then gives up at its first failure, so that the
  /// caller can try the limiter.
  bool may_limit = false;
};

/// Newton's method on one sparse system for all subdomains, with pseudo-transient continuation
/// unless the request has a `step`. `limits` are by species.
SteadyState solve_steady(const TransportProblem& problem, std::span<const SpeciesLimits> limits,
                         SteadyRequest request, const BlockEngineFactory& make_engine);

}  // namespace poreweave
