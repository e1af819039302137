// A subdomain's equations for a steady state, as sparse matrices, and what joins several of them.
// One rank has them all.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/subdomain/interface.hpp"

namespace poreweave {

struct MatrixEntry {
  int row = 0;
  int column = 0;
  double value = 0;
};

/// A piece of wall, in the fluid of an unknown.
struct ReactingWall {
  int unknown = 0;
  std::uint32_t inactive = 0;  // a bit for each wall reaction that does not act on it
  Point at;
  double surface = 0;           // its area, over the volume of that fluid
  double depth = 0;             // across which solute diffuses to it
  double thickness = HUGE_VAL;  // the volume of solid that it can lose, an area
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
    double produced = 0;               // by its source, in the owned part
    std::vector<double> fixed_values;  // by fixed unknown
    // By unknown.
    std::vector<double> retardation;
    std::vector<double> decay;
  };
  /// Its equation gives way to a value, and is added to other rows with those weights.
  struct Fixed {
    int unknown = 0;
    int given = -1;  // the Dirichlet point that has its value, if one has
    Weights rows;
  };

  std::vector<Point> positions;  // by unknown
  int given = 0;
  int released = 0;
  std::vector<SpeciesTerms> species;
  std::vector<MatrixEntry> volumes;
  std::vector<double> owned_volumes;
  std::vector<Fixed> fixed;
  Weights loads;                   // by load: the equation that takes it
  std::vector<Weights> penalties;  // by flux point: those that take its penalty
  /// By unknown, or empty if it is not limited. Two of the same region, from 0, may have their flux
  /// limited: no other row holds it.
  std::vector<int> regions;
  bool is_lattice = false;
  std::vector<ReactingWall> walls;

  [[nodiscard]] int unknowns() const { return static_cast<int>(positions.size()); }
};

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

class SteadyPart {
 public:
  virtual ~SteadyPart() = default;

  /// With the data of time t. Throws InputError.
  [[nodiscard]] virtual SteadyEquations equations(double t) = 0;
  // By unknown of those equations.
  [[nodiscard]] virtual std::vector<double> steady_values(std::size_t species) = 0;
  virtual void set_steady_values(std::size_t species, std::span<const double> values) = 0;
  /// By wall: the volume of solid that it has lost, an area. See EvolvingSolid.
  virtual void set_retreat(std::span<const double> distances) = 0;
};

}  // namespace poreweave
