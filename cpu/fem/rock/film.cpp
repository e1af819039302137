#include "cpu/fem/rock/film.hpp"

#include "core/error.hpp"
#include "numerics/chemistry/implicit_rates.hpp"

namespace poreweave::fem {

Eigen::ArrayXXd effectiveness(const TransportProblem& problem, std::span<const ReactingWall> walls,
                              const Eigen::MatrixXd& values, double trace, double t) {
  constexpr double no_film = 1e-7;  // of the depth
  const RateLaws& laws = problem.mechanism.network().wall;
  const auto rates_with = [&](double share) {
    std::vector<double> rates;
    const bool converged = implicit_rates(
        problem, laws, t, walls.size(),
        [&](std::size_t k) {
          ReactingWall wall = walls[k];
          wall.depth *= share;
          return wall;
        },
        [&](int unknown, std::size_t s) {
          return std::max(values(unknown, static_cast<Eigen::Index>(s)), trace);
        },
        [](const ReactingWall& /*wall*/) { return 0.0; }, rates);
    if (!converged) throw RunError("the concentrations at its walls did not converge");
    return Eigen::ArrayXXd(Eigen::ArrayXXd::Map(rates.data(), laws.count, std::ssize(walls)));
  };
  const Eigen::ArrayXXd free = rates_with(no_film);
  return (free != 0).select((rates_with(1) / free).min(1).max(0), 1);
}

}  // namespace poreweave::fem
