#include "cpu/steady/small_matrix.hpp"

#include <Eigen/LU>

#include "core/reactions/network.hpp"

namespace poreweave::steady {

// The transpose's inverse is the inverse's transpose, so the order of the entries does not matter.
void invert(std::size_t size, const double* matrix, double* inverse) {
  using Block = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, max_reacting_species,
                              max_reacting_species>;
  const auto n = static_cast<Eigen::Index>(size);
  if (n == 1) {
    *inverse = 1 / *matrix;
  } else if (n == 2) {
    Eigen::Matrix2d::Map(inverse) = Eigen::Matrix2d::Map(matrix).inverse();
  } else {
    Block::Map(inverse, n, n) = Eigen::PartialPivLU<Block>(Block::Map(matrix, n, n)).inverse();
  }
}

}  // namespace poreweave::steady
