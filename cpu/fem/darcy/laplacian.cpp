#include "cpu/fem/darcy/laplacian.hpp"

#include "core/parallel/parallel_in_order.hpp"
#include "core/tolerances.hpp"
#include "cpu/fem/space/pattern.hpp"

namespace poreweave::fem {
namespace {

class CellLaplacian {
 public:
  CellLaplacian(const Space& space, const TransportAt& mobility)
      : space_(space), mobility_(mobility), at_(space) {}

  void integrate(const CellRule& rule, Eigen::MatrixXd& block) {
    at_.evaluate(rule);
    by_axis_.resize(at_.points(), 3);
    for (Eigen::Index k = 0; k < at_.points(); ++k)
      std::ranges::copy(at_.weights[k] * mobility_(rule.cell, at_, k).by_axis,
                        by_axis_.row(k).begin());
    block.setZero(at_.values.rows(), at_.values.rows());
    for (int axis = 0; axis < space_.mesh().dimension; ++axis) {
      fluxes_.noalias() = at_.gradients[axis] * by_axis_.col(axis).asDiagonal();
      block.noalias() += at_.gradients[axis] * fluxes_.transpose();
    }
  }

  /// The links along each of the cell's own axes share the energy of a unit drop along it. Nodes
  /// are numbered with x fastest.
  void find_proxy(std::size_t cell, const Eigen::MatrixXd& block, Eigen::MatrixXd& proxy) {
    proxy = block;
    const CellType type = space_.mesh().cells[cell].type;
    if (reference_cell(type).simplex || type == CellType::pyramid) return;
    proxy.setZero();
    const std::vector<Point>& nodes = space_.basis(cell).nodes();
    const int order = space_.order();
    const Eigen::Index size = block.rows();
    drop_.resize(size);
    int axis = 0;
    Eigen::Index stride = 1;
    if (type == CellType::prism) {  // each layer of nodes takes a share of the triangle's matrix
      axis = 2;
      stride = size / (order + 1);
      for (Eigen::Index row = 0; row < size; ++row) {
        for (Eigen::Index column = 0; column < size; ++column)
          proxy(row % stride, column % stride) += block(row, column) / (order + 1);
      }
      for (Eigen::Index first = stride; first < size; first += stride)
        proxy.block(first, first, stride, stride) = proxy.topLeftCorner(stride, stride);
    }
    for (; axis < space_.mesh().dimension; ++axis, stride *= order + 1) {
      for (Eigen::Index k = 0; k < size; ++k) drop_[k] = nodes[k][axis];
      const double weight =
          drop_.dot(block.lazyProduct(drop_)) * order * (order + 1) / static_cast<double>(size);
      for (Eigen::Index k = 0; k < size; ++k) {
        if (drop_[k] > 1 - rounding_margin) continue;
        proxy(k, k) += weight;
        proxy(k + stride, k + stride) += weight;
        proxy(k, k + stride) = proxy(k + stride, k) = -weight;
      }
    }
  }

 private:
  const Space& space_;
  const TransportAt& mobility_;
  CellValues at_;
  Eigen::MatrixXd by_axis_;  // [point][axis], with the weights
  Eigen::MatrixXd fluxes_;
  Eigen::VectorXd drop_;
};

}  // namespace

void assemble_laplacian(const Space& space, const Domain& domain, const TransportAt& mobility,
                        Sparse& matrix, Sparse* proxy) {
  using Blocks = std::array<Eigen::MatrixXd, 2>;
  zero_matrix(space, domain.cells).swap(matrix);
  if (proxy != nullptr) *proxy = matrix;
  parallel_in_order<Blocks>(
      domain.cells.size(), [&] { return CellLaplacian(space, mobility); },
      [&](CellLaplacian& cell, std::size_t k, Blocks& blocks) {
        cell.integrate(domain.cells[k], blocks[0]);
        if (proxy != nullptr) cell.find_proxy(domain.cells[k].cell, blocks[0], blocks[1]);
      },
      [&](std::size_t k, const Blocks& blocks) {
        add_block(matrix, space.unknowns(domain.cells[k].cell), blocks[0]);
        if (proxy != nullptr) add_block(*proxy, space.unknowns(domain.cells[k].cell), blocks[1]);
      });
}

}  // namespace poreweave::fem
