// The matrix of Darcy's flow, (grad N, (k/μ) grad N).
#pragma once

#include "cpu/fem/space/medium.hpp"
#include "cpu/fem/space/rules.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// The `proxy`, if it is wanted, joins a box cell's nodes only along its axes. It is spectrally
/// equivalent however flat the cells are, and unlike the matrix it has no positive entries for
/// them, on which multigrid would stall.
void assemble_laplacian(const Space& space, const Domain& domain, const TransportAt& mobility,
                        Sparse& matrix, Sparse* proxy);

}  // namespace poreweave::fem
