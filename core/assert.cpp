#include "core/assert.hpp"

#include <cstdio>
#include <cstdlib>

namespace poreweave {

void assertion_failed(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "poreweave has a bug: at %s:%d, this is false: %s\n", file, line, condition);
  std::abort();
}

}  // namespace poreweave
