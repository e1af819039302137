// All the kinds of work that a processor can be given. They are only declared here, so that code
// which hands them on does not include their kernels.
#pragma once

#include <functional>
#include <memory>

#include "numerics/linalg/block_engine.hpp"
#include "numerics/linalg/laplace_engine.hpp"

namespace poreweave {

class LatticeEngine;  // see lbm/transport/engine.hpp
struct LatticePlan;
using EngineFactory = std::function<std::unique_ptr<LatticeEngine>(const LatticePlan&)>;

class FlowEngine;  // see lbm/flow/engine.hpp
struct FlowPlan;
using FlowEngineFactory = std::function<std::unique_ptr<FlowEngine>(const FlowPlan&)>;

class StokesEngine;  // see stokes/engine.hpp
struct StokesMatrix;
using StokesEngineFactory = std::function<std::unique_ptr<StokesEngine>(StokesMatrix)>;

/// One processor's factories. Each builds an engine with its arrays in that processor's memory.
struct Engines {
  EngineFactory transport;            // transient, by lattice Boltzmann
  FlowEngineFactory flow = {};        // with inertia, by lattice Boltzmann
  StokesEngineFactory stokes = {};    // creeping flow, on a staggered grid
  LaplaceEngineFactory laplace = {};  // for projections and upscaling
  BlockEngineFactory blocks = {};     // for steady transport
};

}  // namespace poreweave
