// Values pass between grids by each one's own interpolation, which is second order both ways.
#include "cases/studies/study.hpp"

namespace {

using namespace poreweave;

/// The largest error over the unit square at the nodes of `taker`, each moved by `shift`.
double transfer_error(const Simulation& simulation, const char* giver, const char* taker,
                      double shift) {
  Subdomain& from = *simulation.subdomains()[subdomain_named(simulation, giver)];
  const std::vector<double> values = from.fields().get(0)();
  double error = 0;
  int count = 0;
  for (Point at :
       simulation.subdomains()[subdomain_named(simulation, taker)]->fields().positions()) {
    ++count;
    at += shift * Point(std::sin(count), std::cos(3 * count));
    if (!Box{{}, {1, 1}}.contains(at)) continue;
    double value = 0;
    for (const auto& [index, weight] : from.interface().interpolation(at, 1e-9))
      value += weight * values[index];
    error = std::max(error, std::abs(value - simulation.problem().species[0].initial(at)));
  }
  return error;
}

void work(Study& study) {
  study.use("transfer.toml", transfer_toml);
  const auto grids = [&](const std::vector<double>& row) {
    return study.start(
        {set("subdomain.mesh.spacing", row[0]), set("subdomain.lattice.spacing", row[1])});
  };
  std::vector<std::vector<double>> down{
      {0.1, 0.01, 9.55e-2}, {0.04, 0.01, 1.57e-2}, {0.02, 0.01, 3.94e-3}};
  for (std::vector<double>& row : down)
    row.push_back(transfer_error(*grids(row), "mesh", "lattice", 0));
  study.table("mesh_to_lattice", "From the mesh to the lattice: largest error",
              {"mesh h", "lattice h", "published", "ours"}, down);
  study.claim("the published errors are matched, to their three digits",
              std::ranges::all_of(down, [](const auto& row) { return row[3] < 1.005 * row[2]; }));

  std::vector<std::vector<double>> up{
      {0.04, 0.02, 1.13e-1}, {0.04, 0.01, 5.75e-2}, {0.04, 0.005, 2.90e-2}};
  for (std::vector<double>& row : up) {
    const auto simulation = grids(row);
    for (const double shift : {0.0, 0.02})
      row.push_back(transfer_error(*simulation, "lattice", "mesh", shift));
  }
  study.table("lattice_to_mesh",
              "From the lattice to the mesh, whose nodes lie on the lattice's: largest error",
              {"mesh h", "lattice h", "published", "ours", "ours, off the nodes"}, up);
  study.claim("the published errors are beaten, at second order",
              up[0][3] < 1e-12 && up[0][4] < up[0][2] && up[2][4] < up[0][4] / 14);
  study.figure(
      "transfer",
      line_figure(
          {"Transfer between grids", "the giver's h", "largest error", true},
          {column_curve("from mesh", down, 0, 3), column_curve("published", down, 0, 2, true),
           column_curve("from lattice", up, 1, 4), column_curve("published", up, 1, 2, true)}));
}

}  // namespace

int main(int argc, char** argv) {
  return Study::main(argc, argv, "The transfer between grids of Karimi and Nakshatrala (2016).",
                     work);
}
