// How a subdomain keeps advection from oscillating.
#pragma once

#include <cstdint>

namespace poreweave {

enum class Stabilization : std::uint8_t { automatic, none, supg };

}  // namespace poreweave
