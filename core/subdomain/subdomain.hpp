// A subdomain of the transport problem, as the few contracts that it keeps.
//
// Each rank has its part of each subdomain, which may be empty, and makes the same calls on it.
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
  int factorisations = 0;  // so far
  std::string scheme;
  std::vector<Warning> warnings;
  std::string solver = {};  // of a mesh
  // Of a lattice.
  bool is_limited = false;
  std::size_t wall_links = 0;  // that react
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

  /// Takes up new pores or a new flow from its state, and rebuilds what they touch. Its fields
  /// carry over. It must then be prepared again.
  virtual void update() = 0;

  [[nodiscard]] virtual const Description& description() const = 0;
  /// Between two steps, once it is prepared.
  [[nodiscard]] virtual StoredFields stored() = 0;
};

using Subdomains = std::vector<std::unique_ptr<Subdomain>>;

}  // namespace poreweave
