#pragma once

#include "tests/support/solve.hpp"

namespace poreweave::test {

/// Species A, B, C, ... with these reactions, in a beaker.
inline Case beaker(int species, const std::string& reactions) {
  Case given;
  for (int s = 0; s < species; ++s)
    given.set(std::string("species.") + static_cast<char>('A' + s), "{diffusivity=1}");
  return given.set("time", "{end=1, step=1}")
      .slab("part", "fem", 1, 0, 1, 1)
      .set("reaction", "[" + reactions + "]");
}

}  // namespace poreweave::test
