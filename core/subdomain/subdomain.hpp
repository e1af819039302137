// The contract between a subdomain and the coupling. Everything here is in the user's units.
//
// Each rank has its part of each subdomain, which may be empty, and makes the same calls on it.
// Ports, unknowns, weights and outputs are those of that part.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/geometry/region.hpp"
#include "core/problem.hpp"
#include "core/ranks/collectives.hpp"
#include "core/state.hpp"
#include "core/stored_state.hpp"
#include "core/subdomain/interface.hpp"
#include "core/subdomain/overlap_geometry.hpp"
#include "core/subdomain/snapshot.hpp"
#include "core/totals.hpp"

namespace poreweave {

/// Amounts that pass during a step. At fraction s of it they pass at `total + (2 s - 1) tilt`.
struct Amounts {
  std::vector<double> total;
  std::vector<double> first_moment;
};

/// What one species is given for one coupling step.
struct StepInput {
  std::vector<double> value_start;  // by value point; linear in time
  std::vector<double> value_end;
  Amounts loads;                // inward
  std::vector<double> penalty;  // by crossing: an amount to add to the owned side, evenly in time
};

/// What one species did in one coupling step, in the part that a subdomain owns.
struct StepSums {
  Totals totals;                // at the end
  double produced = 0;          // by sources and reactions
  std::vector<double> outward;  // amounts, by boundary of the problem
};

struct StepOutput : StepSums {
  std::vector<double> donors;  // their values at the end
  Amounts released;            // by flux point, to coarser subdomains; without the penalty
};

/// A mesh's nodes joined into straight cells, for viewers.
struct DisplayCells {
  std::vector<CellType> types;
  std::vector<int> nodes;  // into `points`, in the order of the first-order basis
  std::vector<Point> points;
  std::vector<int> unknowns;  // by point; periodic images share one
};

/// A lattice whose walls react.
struct SolidState {
  double volume = 0;
  double wall_area = 0;
};

/// Facts for the plan and the summary.
struct Description {
  std::size_t unknowns = 0;
  double porosity = 1;
  int substeps = 1;
  int factorisations = 0;  // so far
  std::string scheme;
  std::vector<std::string> warnings;
  std::optional<SolidState> solid;
};

class Subdomain;
using Subdomains = std::vector<std::unique_ptr<Subdomain>>;

class Subdomain {
 public:
  virtual ~Subdomain() = default;

  [[nodiscard]] virtual const Description& description() const = 0;
  [[nodiscard]] virtual const Interface& interface() const = 0;

  /// Ends the set-up. From here on outputs hold the values of `donors` unknowns.
  virtual void prepare(std::vector<std::size_t> donors) = 0;
  /// Remembers the state, for `rewind`.
  virtual void save() = 0;
  virtual void rewind() = 0;
  /// Starts coupling step number `step` (from 0). Inputs are by species, and live until `finish`.
  virtual void start(long step, std::span<const StepInput> inputs) = 0;
  /// Waits for what was started; after `prepare`, gives the initial state. By species.
  virtual std::span<const StepOutput> finish() = 0;
  /// The last `start` stands. If that only found what other subdomains needed, this starts the
  /// whole step with the same inputs, and says so.
  virtual bool commit() { return false; }
  /// Whether a step answers a change of its inputs as the step before it did.
  [[nodiscard]] virtual bool responds_as_before(long step, std::size_t species) const = 0;

  /// The last step stands: walls take what its reactions did. Says whether a cell is due to open
  /// or close.
  virtual bool evolve_solid(const OverlapGeometry& /*overlap*/) { return false; }
  /// Changes a copy of its settings into those from which to build it again, with its walls moved.
  virtual void move_walls(const OverlapGeometry& /*overlap*/, SubdomainState& /*next*/) {}
  /// Its state between two steps, once it is prepared.
  virtual StoredFields stored() { return {}; }

  /// One species' value at each unknown.
  [[nodiscard]] virtual Snapshot snapshot(std::size_t species) = 0;
  /// A lattice's, as it has just arrived.
  [[nodiscard]] virtual Snapshot population(std::size_t /*species*/, int /*direction*/) {
    return snapshot_of({});
  }
  [[nodiscard]] virtual std::vector<Point> positions() const = 0;
  /// Empty for a lattice, whose grid says it all.
  [[nodiscard]] virtual DisplayCells display_cells() const { return {}; }
  /// A quadrature of the owned part of one of the problem's boundaries.
  [[nodiscard]] virtual std::vector<SurfacePoint> surface(std::size_t /*boundary*/) const {
    return {};
  }
};

}  // namespace poreweave
