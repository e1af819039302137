// The matrix of Darcy's flow, (grad N, (k/μ) grad N).
#pragma once

#include "cpu/fem/space/medium.hpp"
#include "cpu/fem/space/rules.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// Sets `matrix` and, unless that is null, `proxy`, on which multigrid builds its levels. The proxy
/// joins a box cell's nodes only along the cell's axes. It is spectrally equivalent to the matrix
/// however flat the cells are. It lacks the positive off-diagonal entries that flat cells give the
/// matrix, on which multigrid would stall.
void assemble_laplacian(const Space& space, const Domain& domain, const TransportAt& mobility,
                        Sparse& matrix, Sparse* proxy);

}  // namespace poreweave::fem
