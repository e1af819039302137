// The readers of a case file's series and gridded fields.
#pragma once

#include <optional>

#include "core/expression/measured.hpp"
#include "io/units.hpp"

namespace poreweave {

class Entry;

/// In SI units.
struct NamedData : MeasuredData {
  std::optional<Quantity> unit;
  int dimension = 0;  // of a field; 0 for a series
  bool used = false;  // by an expression
};

NamedData read_series(const Entry& table);
/// Without a box of its own, it fills the boxes of the `subdomains`.
NamedData read_gridded_field(const Entry& table, const Entry& subdomains);

}  // namespace poreweave
