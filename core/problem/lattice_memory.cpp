#include "core/problem/lattice_memory.hpp"

namespace poreweave {

double lattice_node_memory(const Problem& problem, const LatticeSettings& settings) {
  const bool coupled = problem.subdomains.size() > 1 || problem.moves_walls();
  const Stencil directions = stencil_of(settings.stencil);
  if (!problem.is_transient()) {
    const auto together =
        static_cast<double>(std::max<std::size_t>(1, problem.mechanism.species().size()));
    return 500 + directions.size * (60.0 * static_cast<double>(problem.species.size()) +
                                    10 * together * together);
  }
  const double real = settings.precision == Precision::single_precision ? 4 : 8;
  const double species = directions.size * real * (coupled ? 2 : 1) + 8;
  double more = 0;  // the bytes that sorption, decay and reactions add to a node
  for (std::size_t s = 0; s < problem.species.size(); ++s)
    more += (problem.species[s].is_plain() ? 0
             : coupled                     ? 24
                                           : 16) +
            (problem.reacts(s) ? 8 + real * (coupled ? 2 : 1) : 0);
  const double links = (settings.pores.shape.voxels ? 5 : 2) * directions.moving;  // more in rock
  const double transport =
      static_cast<double>(problem.species.size()) * species + more + links + 16;
  if (!problem.flow) return transport;
  const double solving = directions.dimension == 2 ? 260 : 400;
  const double in_flow = transport + directions.dimension * (2 * real + 24) + 8;
  return problem.renews_flow() ? solving + in_flow : std::max(solving, in_flow);
}

}  // namespace poreweave
