#include "app/selftest_cases.hpp"

#include <fmt/format.h>

namespace poreweave {
namespace {

using Settings = std::vector<std::string>;

// How far a GPU's field may be from the CPU's, relative to the field's largest value. Each
// iterative solver that a case adds may stop at another iterate on the two devices.
constexpr double kernel_tolerance = 1e-10;           // no iteration, so only rounding differs
constexpr double reaction_tolerance = 1e-8;          // the reactions' iterations and error control
constexpr double stokes_tolerance = 1e-7;            // one Stokes flow, which is solved to 1e-9
constexpr double nested_solve_tolerance = 1e-6;      // a coupled, repeated or inertial flow
constexpr double steady_state_tolerance = 1e-5;      // Newton's method in a solved flow
constexpr double upscaling_tolerance = 1e-4;         // a mesh's coefficients come from solves too
constexpr double single_precision_tolerance = 1e-4;  // any case with populations in floats

/// Grains in a box whose count of nodes is no multiple of a warp.
constexpr const char* porous_box = R"toml(
time = { end = 6, step = 3 }
species.A = { diffusivity = 0.1, initial = "1 + sin(0.7*x + y)/2" }
boundary.xmin = { type = "inflow", value = "1 + sin(t)/2" }
boundary.xmax = { type = "outflow" }
[subdomain.pores]
method = "lbm"
spacing = 1
substeps = 5
solid = "x > 2 && x < 10 && y > 0 && sin(91*x*x + 17*y + 5*z) > 0.6"
)toml";

std::string box(int dimension, int from, int to) {
  const char* low[] = {"", ", 0", ", 0, 0"};
  const char* high[] = {"", ", 6", ", 6, 4"};
  return fmt::format("{{min=[{}{}], max=[{}{}]}}", from, low[dimension - 1], to,
                     high[dimension - 1]);
}

Settings given_flow(int dimension, const std::string& speed) {
  const char* others[] = {"", ", 0", ", 0, 0"};
  return {fmt::format("flow.velocity=['{}'{}]", speed, others[dimension - 1])};
}

Settings solved_flow(const std::string& equations) {
  return {"flow={viscosity=1, density=1, tolerance=1e-9}", "flow.equations=" + equations,
          "boundary.xmin.pressure=0.2", "boundary.xmax.pressure=0"};
}

/// B, C and so on, which diffuse differently, so that fast reactions act in every substep.
Settings reacting(int species, const std::string& reactions) {
  Settings settings{"reaction=[" + reactions + "]"};
  for (int s = 1; s < species; ++s)
    settings.push_back(fmt::format("species.{:c}={{diffusivity={}, initial='0.6 + cos(x + {})/2'}}",
                                   'A' + s, 0.1 + 0.01 * s, s));
  return settings;
}

Settings operator+(Settings first, const Settings& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

class CaseList {
 public:
  explicit CaseList(std::string precision) : precision_(std::move(precision)) {}

  /// `tolerance` holds in double precision. Single precision has one tolerance for all cases.
  void add(const std::string& kind, const std::string& stencil, const std::string& what,
           const Settings& settings, double tolerance = kernel_tolerance) {
    const Settings lattice{"subdomain.pores.lattice=" + stencil,
                           "subdomain.pores.precision=" + precision_,
                           "subdomain.pores.box=" + box(stencil[1] - '0', 0, 12)};
    cases.push_back({kind, fmt::format("{}, {}, {}", stencil, precision_, what), porous_box,
                     lattice + settings,
                     precision_ == "single" ? single_precision_tolerance : tolerance});
  }

  std::vector<SelftestCase> cases;

 private:
  std::string precision_;
};

void add_transport(CaseList& list) {
  const Settings sharp{"species.A={diffusivity=0.002, initial='x < 4'}"};
  for (const std::string stencil : {"D1Q2", "D1Q3", "D2Q4", "D2Q5", "D2Q9", "D3Q7", "D3Q19"}) {
    const int dimension = stencil[1] - '0';
    const Settings open{"subdomain.pores.solid=0"};
    const Settings plain{"subdomain.pores.stabilization=none"};
    list.add("transport", stencil, "uniform", plain);
    list.add("transport", stencil, "by node",
             plain + open + given_flow(dimension, "0.05*cos(t)") +
                 Settings{"species.A.source=0.01*sin(x - t)"});
    list.add("limiter", stencil, "by node", sharp + open + given_flow(dimension, "0.2"));
    if (dimension == 1) continue;
    list.add("transport", stencil, "by link", plain + solved_flow("stokes"), stokes_tolerance);
    list.add("limiter", stencil, "by link, shared",
             sharp + solved_flow("stokes") + reacting(2, "{equation='A + B ->', rate='0.01*A*B'}"),
             stokes_tolerance);
  }
  list.add("transport", "D3Q7", "periodic", {"boundary.ymin.type=periodic"});
  list.add("sorption", "D2Q5", "Freundlich",
           {"species.A.sorption={kf=0.5, exponent=0.7}", "species.A.decay=0.1",
            "subdomain.pores.bulk_density=2"});
}

void add_reactions(CaseList& list) {
  const std::string law = "{equation='A + B -> C', rate='0.1*A*B'}";
  const std::string equilibrium = "{equation='B <=> C', equilibrium=2}";
  const std::string wall = "{equation='A -> B', on='solid', rate='0.05*A^2'}";
  const auto add = [&](const char* kind, const char* stencil, const char* what, int species,
                       const std::string& reactions) {
    list.add(kind, stencil, what, reacting(species, reactions), reaction_tolerance);
  };
  add("reactions", "D2Q9", "decay", 1, "{equation='A ->', rate='0.01*A'}");
  add("reactions", "D3Q7", "mass action", 3, law);
  add("reactions", "D3Q7", "Monod", 2, "{equation='A -> B', rate='0.1*A/(1 + A)'}");
  add("reactions", "D3Q19", "two laws", 4,
      law + ", {equation='C -> D', rate='0.1*C/(1 + C)*exp(-t/9)'}");
  add("reactions", "D2Q5", "instant", 3, "{equation='A + B -> C', rate='instant'}");
  add("reactions", "D2Q5", "equilibrium", 3, equilibrium + ", {equation='A -> B', rate='0.001*A'}");
  add("reactions", "D2Q5", "stiff", 3, "{equation='A + B -> C', rate='300*A*B'}");
  add("reactions", "D2Q5", "nine species", 9,
      "{equation='A + B + C + D -> E + F + G + H + I', rate='0.1*A*B*C*D'}");
  add("walls", "D3Q7", "one law", 2, wall);
  add("walls", "D2Q5", "two laws", 3,
      wall + ", {equation='B -> C', on='solid', rate='0.1*sqrt(B)'}");
  add("walls", "D2Q5", "equilibrium", 3, wall + ", " + equilibrium);
}

void add_hybrids(CaseList& list) {
  const Settings mesh{"subdomain.soil={method='fem', spacing=2, permeability=0.5}",
                      "coupling={tolerance=1e-10, schedule='concurrent'}"};
  list.add("interfaces", "D2Q5", "flux",
           mesh + solved_flow("stokes") +
               Settings{"subdomain.soil.box=" + box(2, 8, 20),
                        "coupling={iterations=4, schedule='concurrent', exchange='flux'}"},
           nested_solve_tolerance);
  list.add("interfaces", "D3Q7", "Robin",
           mesh + solved_flow("stokes") +
               Settings{"subdomain.soil.box=" + box(3, -6, 18), "coupling.exchange=robin"},
           nested_solve_tolerance);
}

void add_changes(CaseList& list) {
  list.add("moving walls", "D2Q5", "dissolution",
           solved_flow("stokes") +
               reacting(2, "{equation='A -> B', on='solid', rate='0.3*A', molar_volume=1}"),
           nested_solve_tolerance);
  list.add("set field", "D2Q5", "with sorption",
           {"species.A.sorption={kf=0.5, exponent=0.7}", "subdomain.pores.bulk_density=2"});
  list.cases.back().sets_field = true;
}

void add_solvers(CaseList& list) {
  const Settings finer{"subdomain.pores.spacing=0.4",
                       "subdomain.pores.solid=sin(x)*sin(1.3*y)*cos(z) > 0.4"};
  for (const char* stencil : {"D2Q5", "D3Q7"})
    list.add("flow", stencil, "with inertia", solved_flow("navier-stokes"), nested_solve_tolerance);
  list.add("steady state", "D3Q7", "a rate law",
           finer + solved_flow("stokes") + reacting(2, "{equation='A -> B', rate='0.02*A^2'}") +
               Settings{"time={mode='steady'}", "boundary.xmin.value=1"},
           steady_state_tolerance);
  list.add("upscaling", "D3Q7", "a mesh's medium",
           solved_flow("stokes") +
               Settings{"subdomain.soil={method='fem', spacing=2, medium='pores'}",
                        "subdomain.soil.box=" + box(3, -6, 18), "coupling.schedule=concurrent"},
           upscaling_tolerance);
}

}  // namespace

std::vector<SelftestCase> selftest_cases() {
  CaseList doubles("double");
  CaseList singles("single");
  for (CaseList* list : {&doubles, &singles}) {
    add_transport(*list);
    add_reactions(*list);
    add_hybrids(*list);
    add_changes(*list);
  }
  add_solvers(doubles);
  doubles.cases.insert(doubles.cases.end(), singles.cases.begin(), singles.cases.end());
  return doubles.cases;
}

}  // namespace poreweave
