// The Schwarz iteration of a coupling step: solves x = H(x) for the interface data x.
#pragma once

#include "core/problem/coupling_settings.hpp"
#include "core/problem/lattice_settings.hpp"
#include "coupling/schwarz/components.hpp"
#include "coupling/schwarz/fixed_point_map.hpp"
#include "coupling/schwarz/predictor.hpp"
#include "coupling/schwarz/quasi_newton.hpp"

namespace poreweave {

class Schwarz {
 public:
  /// `precision` is that of the least precise subdomain.
  Schwarz(const TransportProblem& problem, const CouplingSettings& settings, Precision precision,
          const Subdomains& subdomains, const InterfaceData& data, FixedPointMap& map);

  // A step is `begin_step`, `converge` for as long as other inputs change, and `commit`.
  void begin_step(long step);
  /// Returns the number of iterations. `bounds` are by species, or empty for no limiters. Throws
  /// RunError if the iteration does not converge.
  int converge(std::span<const Bounds> bounds);
  void commit();

  /// Call it after a field was set. The accelerators' columns then serve only as a prior.
  void restart();
  /// Takes over what was learnt before the interfaces were built again.
  void inherit(Schwarz& earlier);

  /// Points to the predictors' and accelerators' history, for a checkpoint between two steps.
  [[nodiscard]] StoredHistory stored();

 private:
  struct Residual {
    double relative = 0;
    std::size_t species = 0;
    Point place;
  };

  /// The largest magnitude of any of the component's terms, over all subdomains.
  [[nodiscard]] double scale(const Component& component) const;
  /// After an iteration with `guesses`: makes better ones, and gives the worst residual.
  Residual improve(const Guesses& guesses, Guesses& better);

  const TransportProblem& problem_;
  const CouplingSettings& settings_;
  const Subdomains& subdomains_;
  const InterfaceData& data_;
  FixedPointMap& map_;
  std::vector<Predictor> predictors_;  // by species
  std::vector<std::vector<Component>> groups_;
  std::vector<QuasiNewton> accelerators_;  // by group
  long step_ = 0;
  Guesses guesses_;
  Guesses better_;
  double rounding_;  // relative, of the least precise subdomain
  double least_scale_;
};

}  // namespace poreweave
