#include "core/machine/threads.hpp"
#include "cpu/lbm/engine.hpp"
#include "simulation/compute_backend.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// A meets B among scattered grains, and a tracer passes.
Case front(int dimension, const std::string& reactions) {
  Case given(R"toml(
    time = { end = 18, step = 9 }
    species.A = { diffusivity = 0.1, initial = "max(0, sin(0.2*x + y/7))" }
    species.B = { diffusivity = 0.07, initial = "max(0, cos(0.3*x))" }
    species.C = { diffusivity = 0.05 }
    species.tracer = { diffusivity = 0.1, initial = "x < 20" }
    boundary.xmin = { type = "value", value = { A = 1, B = 0, C = 0, tracer = 1 } }
  )toml");
  return given
      .slab("pores", "lbm", dimension, 0, dimension == 2 ? 200 : 50, 1, dimension == 2 ? 30 : 13)
      .set("subdomain.pores.substeps", 9)
      .set("subdomain.pores.solid", "x > 5 && sin(x*y + 3*z) > 0.8")
      .set("reaction", "[" + reactions + "]");
}

std::vector<std::string> mechanisms() {
  return {"{equation='A + B -> C', rate='0.001*A*B'}",
          // In a band, it is too fast for an explicit step.
          "{equation='A + B -> C', rate='(abs(x - 25) < 5 ? 1 + x/10 : 0.001)*A*B'}",
          "{equation='A + B -> C', rate='instant'}", "{equation='A + B <=> C', equilibrium=3}",
          "{equation='A + B -> C', on='solid', rate='A*B'}, {equation='C ->', rate='0.1*C'}"};
}

}  // namespace

TEST_CASE("reactions in tiles give the result of plain stepping, on any threads") {
  const int dimension = GENERATE(2, 3);
  const std::string reactions = GENERATE(from_range(mechanisms()));
  CAPTURE(dimension, reactions);
  Case given = front(dimension, reactions);
  if (dimension == 2) {  // where the species share a limiter, and the tracer sorbs
    given.set("species.C.diffusivity", 0.01).set("flow", "{viscosity=1, density=1e-6}");
    given.set("boundary.xmin.velocity", "[0.02, 0]")
        .set("boundary.xmax", "{type='outflow', pressure=0}")
        .set("species.tracer.decay", 0.01);
  }
  // A boundary value that may change in time keeps a lattice to one substep at a time.
  const Solution plain = solve(given.set("boundary.xmin.value.A", "1 + 0*t"));
  CHECK(plain.balance(2).mass > 0.1);
  CHECK(plain.subdomains[0].description.is_limited == (dimension == 2));
  setenv("POREWEAVE_TILE_BYTES", "200000", 1);
  for (const int count : {1, 3}) {
    const ThreadScope threads(count);
    const Solution tiled = solve(given.set("boundary.xmin.value.A", 1));
    CHECK(tiled.fields == plain.fields);
    for (const SpeciesBalance& balance : tiled.last.balances)
      CHECK(balance.mass_balance_error < 1e-12);
  }
  unsetenv("POREWEAVE_TILE_BYTES");
}

TEST_CASE("every set of kernels and either precision reacts alike") {
  const std::string reactions = GENERATE(from_range(mechanisms()));
  Case given = front(3, reactions);
  const Solution expected = solve(given);
  for (const cpu::Kernels* kernels : cpu::available_kernels()) {
    for (const bool single : {false, true}) {
      CAPTURE(reactions, kernels->name, single);
      given.set("subdomain.pores.precision", single ? "single" : "double");
      const Solution found = solve(given, {"cpu", "", {cpu::lattice_engines(*kernels)}});
      double worst = 0;
      for (std::size_t s = 0; s < found.fields.size(); ++s) {
        for (std::size_t node = 0; node < found.fields[s].size(); ++node)
          worst = std::max(worst, std::abs(found.fields[s][node] - expected.fields[s][node]));
      }
      CHECK(worst < (single ? 2e-5 : 1e-9));
    }
  }
}
