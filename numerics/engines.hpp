// All the kinds of work that a processor can be given.
#pragma once

#include "numerics/lbm/flow/engine.hpp"
#include "numerics/lbm/transport/engine.hpp"
#include "numerics/linalg/block_engine.hpp"
#include "numerics/linalg/laplace_engine.hpp"
#include "numerics/stokes/engine.hpp"

namespace poreweave {

struct Engines {
  EngineFactory transport;
  FlowEngineFactory flow = {};  // by lattice Boltzmann
  StokesEngineFactory stokes = {};
  LaplaceEngineFactory laplace = {};
  BlockEngineFactory blocks = {};  // for steady transport
};

}  // namespace poreweave
