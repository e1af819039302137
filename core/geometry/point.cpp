#include "core/geometry/point.hpp"

#include <fmt/format.h>

namespace poreweave {

std::string to_string(const Point& x) {
  return fmt::format("({:g}, {:g}, {:g})", x[0], x[1], x[2]);
}

}  // namespace poreweave
