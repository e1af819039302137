// What a run writes, and how often.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/expression/expression.hpp"
#include "core/geometry/point.hpp"
#include "core/named.hpp"

namespace poreweave {

struct Probe : Named {
  Point at;
};

/// Measured values, to be drawn over a column of the history.
struct Observation {
  std::string column;
  std::vector<double> times;
  std::vector<double> values;
};

struct OutputSettings {
  double every = 0;  // time between frames
  bool fields = true;
  std::vector<Probe> probes;
  std::vector<Observation> observed;
};

/// A quantity such as the pH, which is written beside the species, as a field and at probes.
struct DerivedField {
  std::string name;
  std::optional<Expression> formula;  // in the species; otherwise see SubdomainState::derived
};

}  // namespace poreweave
