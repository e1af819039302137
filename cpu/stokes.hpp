// Stokes flow on the CPU.
#pragma once

#include "numerics/engines.hpp"

namespace poreweave::cpu {

StokesEngineFactory stokes_engines();

}  // namespace poreweave::cpu
