// Stokes flow on the CPU.
#pragma once

#include "numerics/stokes/engine.hpp"

namespace poreweave::cpu {

StokesEngineFactory stokes_engines();

}  // namespace poreweave::cpu
