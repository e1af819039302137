// A subdomain's equations for a steady state, as sparse matrices, and the links that join several
// subdomains. A steady run has one rank.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/matrix_entries.hpp"
#include "core/subdomain/interface.hpp"

namespace poreweave {

/// A piece of wall, in the fluid of an unknown.
struct ReactingWall {
  int unknown = 0;
  std::uint32_t inactive = 0;  // a bit for each wall reaction that does not act on it
  Point at;
  double surface = 0;           // the wall's area over the volume of that fluid
  double depth = 0;             // the distance across which solute diffuses to the wall
  double thickness = HUGE_VAL;  // the volume of solid that it can lose, per unit area
};

/// Each row is the rate `transport` x - `supply` - `volumes` q, where q is what a volume of fluid
/// gains at each unknown, by reactions, decay and storage.
///
/// The rows are the unknowns' equations, then what each flux point or Robin face releases, and then
/// what leaves through each boundary. x is the unknowns, and then the values at Dirichlet points or
/// Robin faces. Entries at the same place add up.
struct SteadyEquations {
  struct SpeciesTerms {
    std::vector<MatrixEntry> transport;
    std::vector<double> supply;
    double produced = 0;               // the rate of the species' source in the owned part
    std::vector<double> fixed_values;  // by fixed unknown
    // These two are by unknown: the retardation factor, and the rate of decay.
    std::vector<double> retardation;
    std::vector<double> decay;
  };
  /// An unknown with a Dirichlet condition. The value replaces its equation, and that equation is
  /// added to `rows` with their weights.
  struct Fixed {
    int unknown = 0;
    int given = -1;  // the Dirichlet point that has its value, if one has
    Weights rows;
  };

  std::vector<Point> positions;  // by unknown
  int given = 0;                 // the number of values at Dirichlet points or Robin faces
  int released = 0;              // the number of rows of flux points or Robin faces
  std::vector<SpeciesTerms> species;
  std::vector<MatrixEntry> volumes;
  std::vector<double> owned_volumes;  // by unknown
  std::vector<Fixed> fixed;
  Weights loads;                   // by load: the equation that takes it
  std::vector<Weights> penalties;  // by flux point: the equations that take its penalty
  /// By unknown, or empty without a limiter. The flux between two unknowns may be limited if both
  /// have the same region number, 0 or more, because then no other row holds that flux.
  std::vector<int> regions;
  bool is_lattice = false;
  std::vector<ReactingWall> walls;

  [[nodiscard]] int unknowns() const { return static_cast<int>(positions.size()); }
};

/// The interface conditions, as weighted links between the unknowns and rows of several subdomains.
struct SteadyLinks {
  struct Item {
    std::size_t subdomain = 0;
    std::size_t index = 0;
  };
  struct Link {
    Item to;
    Item from;
    double weight = 0;
  };

  std::vector<Link> values;     // to given values, from unknowns
  std::vector<Link> amounts;    // to loads, from what is released
  std::vector<Link> penalties;  // to flux points, from unknowns: see UpwindPenalty
  // A mesh gives a window its own values, not those of the faces.
  std::vector<Link> carried;  // to what a Robin face releases, from its value
  std::vector<Link> drains;   // from a load's unknown, out of its equation
};

/// A steady solve reads `equations` and `steady_values`, and gives its result back through
/// `set_steady_values`. Where walls move, `set_retreat` comes before EvolvingSolid::movement.
class SteadyPart {
 public:
  virtual ~SteadyPart() = default;

  /// Assembles the equations with the sources and boundary values of time t. Throws InputError.
  [[nodiscard]] virtual SteadyEquations equations(double t) = 0;
  // A species' concentrations, by unknown of those equations.
  [[nodiscard]] virtual std::vector<double> steady_values(std::size_t species) = 0;
  virtual void set_steady_values(std::size_t species, std::span<const double> values) = 0;
  /// `distances` are by SteadyEquations::walls: the volume of solid that each has lost per unit
  /// area.
  virtual void set_retreat(std::span<const double> distances) = 0;
};

}  // namespace poreweave
