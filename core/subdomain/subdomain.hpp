// A subdomain of the transport problem, as the few contracts that it keeps.
//
// Each rank has its part of each subdomain, which may be empty, and makes the same calls on it. The
// order of calls is:
//   1. interface(), from which the coupling builds its mappings;
//   2. stepping().prepare, and then the steps that stepping.hpp describes;
//   3. between two steps: fields(), solid() and stored(), in any order;
//   4. update() after the pores, the flow or the clock have changed, and then again from 1.
#pragma once

#include <memory>
#include <string>

#include "core/subdomain/evolving_solid.hpp"
#include "core/subdomain/field_view.hpp"
#include "core/subdomain/interface.hpp"
#include "core/subdomain/stepping.hpp"
#include "core/subdomain/stored_state.hpp"
#include "core/warning.hpp"

namespace poreweave {

class SteadyPart;

/// Facts for the plan and the summary.
struct Description {
  std::size_t unknowns = 0;
  double porosity = 1;
  int substeps = 1;
  int factorisations = 0;  // of a mesh's matrices, since the start
  std::string scheme;
  std::vector<Warning> warnings;
  std::string solver = {};  // the name of a mesh's linear solver
  // Only a lattice has these two.
  bool is_limited = false;     // its limiter is on
  std::size_t wall_links = 0;  // the number of links that end on a reacting wall
};

class Subdomain {
 public:
  virtual ~Subdomain() = default;

  [[nodiscard]] virtual const Interface& interface() const = 0;
  [[nodiscard]] virtual Stepping& stepping() = 0;
  [[nodiscard]] virtual FieldView& fields() = 0;
  /// Null unless its walls react.
  [[nodiscard]] virtual EvolvingSolid* solid() { return nullptr; }
  /// Null unless the run is steady or quasi-steady.
  [[nodiscard]] virtual SteadyPart* steady() { return nullptr; }

  /// Reads the pores, the flow and the clock again from its SubdomainState and the RunConditions,
  /// and rebuilds what depends on them. The fields carry over. Call Stepping::prepare afterwards.
  virtual void update() = 0;

  [[nodiscard]] virtual const Description& description() const = 0;
  /// Handles on the state that a checkpoint holds. Call it between two steps, after `prepare`.
  [[nodiscard]] virtual StoredFields stored() = 0;
};

using Subdomains = std::vector<std::unique_ptr<Subdomain>>;

}  // namespace poreweave
