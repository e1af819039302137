// The readers of a case file's series and gridded fields.
#pragma once

#include <optional>

#include "core/expression/measured.hpp"
#include "io/units.hpp"

namespace poreweave {

class Entry;

/// A series or a gridded field, with its values in SI units.
struct NamedData : MeasuredData {
  std::optional<Quantity> unit;
  int dimension = 0;  // of a field; 0 for a series
  bool used = false;  // by an expression
};

NamedData read_series(const Entry& table);
/// A field without a box of its own fills the bounding box of the `subdomains`.
NamedData read_gridded_field(const Entry& table, const Entry& subdomains);

}  // namespace poreweave
