// The steady equations of all subdomains, as one system.
#pragma once

#include "core/subdomain/steady.hpp"
#include "cpu/steady/limiter.hpp"

namespace poreweave::steady {

/// See SteadyEquations. Its rows are the unknowns' equations, and then the boundaries'. All its
/// matrices have one pattern.
struct System {
  struct SpeciesTerms {
    fem::Sparse transport;
    std::vector<double> supply;
    double produced = 0;
    std::vector<double> retardation;
    std::vector<double> decay;
    Limiter limiter;
  };

  System(std::vector<SteadyEquations> parts, const SteadyLinks& links, int boundaries);

  [[nodiscard]] std::size_t unknowns() const { return positions.size(); }

  std::vector<SpeciesTerms> species;
  fem::Sparse volumes;
  std::vector<ReactingWall> walls;
  // By unknown.
  std::vector<Point> positions;
  std::vector<double> owned_volumes;
  std::vector<double> cell_times;  // the time in which transport renews its fluid
  std::vector<int> lattices;       // its subdomain if that is a lattice, or else -1
  std::vector<char> is_fixed;
  std::vector<char> is_limited;
};

}  // namespace poreweave::steady
