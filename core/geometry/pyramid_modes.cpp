#include "core/geometry/pyramid_modes.hpp"

#include <Eigen/LU>

#include "core/geometry/reference_cell.hpp"

namespace poreweave {
namespace {

struct Legendre {
  std::array<double, max_element_order + 1> value{1};
  std::array<double, max_element_order + 1> slope{0};

  Legendre(int order, double x) {
    for (int n = 0; n < order; ++n) {
      value[n + 1] = ((2 * n + 1) * x * value[n] - (n > 0 ? n * value[n - 1] : 0)) / (n + 1);
      slope[n + 1] = (n + 1) * value[n] + x * slope[n];
    }
  }
};

}  // namespace

std::vector<PyramidMode> pyramid_modes(int order, const Point& reference) {
  constexpr double apex_distance = 1e-14;  // a few rounding errors of z = 1; ξ and η divide by s
  // At the apex the gradients depend on the way there; those along the axis are taken.
  const double s = 1 - reference[2];
  const bool at_apex = std::abs(s) < apex_distance;
  const double xi = at_apex ? 0 : 2 * reference[0] / s - 1;
  const double eta = at_apex ? 0 : 2 * reference[1] / s - 1;
  const Legendre a(order, xi);
  const Legendre b(order, eta);
  const Legendre c(order, 2 * reference[2] - 1);
  std::vector<PyramidMode> modes;
  for (int j = 0; j <= order; ++j) {
    for (int i = 0; i <= order; ++i) {
      const int m = std::max(i, j);
      const double lower = m > 0 ? std::pow(s, m - 1) : 0;
      const double plane = a.value[i] * b.value[j];
      const double by_xi = a.slope[i] * b.value[j];
      const double by_eta = a.value[i] * b.slope[j];
      const double value = m > 0 ? plane * lower * s : 1;
      const Point gradient =
          lower * Point(2 * by_xi, 2 * by_eta, by_xi * (xi + 1) + by_eta * (eta + 1) - m * plane);
      for (int k = 0; k <= order - m; ++k)
        modes.push_back(
            {value * c.value[k], c.value[k] * gradient + along(2, 2 * value * c.slope[k])});
    }
  }
  return modes;
}

std::vector<double> pyramid_mode_weights(int order, std::span<const Point> nodes) {
  Eigen::MatrixXd vandermonde(nodes.size(), nodes.size());
  for (Eigen::Index node = 0; node < vandermonde.rows(); ++node) {
    for (Eigen::Index mode = 0; const PyramidMode& each : pyramid_modes(order, nodes[node]))
      vandermonde(node, mode++) = each.value;
  }
  const Eigen::FullPivLU<Eigen::MatrixXd> factors(vandermonde);
  std::vector<double> weights;
  for (Eigen::Index node = 0; node < vandermonde.rows(); ++node) {
    const Eigen::VectorXd own =
        factors.solve(Eigen::VectorXd(Eigen::VectorXd::Unit(vandermonde.rows(), node)));
    weights.insert(weights.end(), own.begin(), own.end());
  }
  return weights;
}

}  // namespace poreweave
