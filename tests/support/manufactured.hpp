// Cases whose exact solutions are known.
#pragma once

#include "tests/support/solve.hpp"

namespace poreweave::test {

/// u = exp(-t) sin(2x + 1.3y + 0.9z + 0.4 + t) + 2, with D = 0.1 in an oblique flow, held by its
/// source and its values on all sides. It has no subdomains and no time table yet.
inline Case travelling_wave(int dimension) {
  const std::vector<std::string> speeds{"0.5", "0.2", "-0.1"};
  const std::string phase = "(2*x + 1.3*y + 0.9*z + 0.4 + t)";
  const std::string exact = "exp(-t)*sin" + phase + " + 2";
  Case wave;
  wave.set("constants.k2", std::vector{4.0, 5.69, 6.5}[dimension - 1])   // the wave vector squared
      .set("constants.kv", std::vector{1.0, 1.26, 1.17}[dimension - 1])  // and times the velocity
      .set("species.u.diffusivity", 0.1)
      .set("species.u.initial", exact)
      .set("species.u.exact", exact)
      .set("species.u.source",
           "exp(-t) * ((0.1*k2 - 1)*sin" + phase + " + (1 + kv)*cos" + phase + ")")
      .flow(dimension, speeds)
      .sides(dimension, "{type='value', value='" + exact + "'}");
  return wave;
}

/// A steady profile, which starts as it should stay.
inline Case steady(const std::string& profile, double diffusivity, double end, double step) {
  Case result;
  result.set("species.u.diffusivity", diffusivity)
      .set("species.u.initial", profile)
      .set("species.u.exact", profile)
      .set("time.end", end)
      .set("time.step", step);
  return result;
}

inline std::string value_of(const std::string& expression) {
  return "{type='value', value='" + expression + "'}";
}

/// "D2Q5" is 2D.
inline int dimension_of(const std::string& stencil) { return stencil[1] - '0'; }

inline const std::vector<std::string>& all_stencils() {
  static const std::vector<std::string> names{"D1Q2", "D1Q3", "D2Q4", "D2Q5",
                                              "D2Q9", "D3Q7", "D3Q19"};
  return names;
}

}  // namespace poreweave::test
