// Seeded cases of rough ground, rough meshes, fast flows and windows. POREWEAVE_LONG_TESTS draws
// more.
#include "tests/support/catch.hpp"
#include "tests/support/rough_mesh.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// A domain of 2 × 1 (× 1), which a front crosses about half way. Its one species is a tracer, and
/// the other uniform.
class RandomCase {
 public:
  explicit RandomCase(unsigned seed) : random_(seed), dimension_(seed % 4 == 0 ? 3 : 2) {
    add_mesh(seed);
    const double diffusivity = std::pow(10, between(-3.5, -1.3));
    const double step = choose(std::array{0.02, 0.1, 0.5});
    given.set("time", fmt::format("{{end={}, step={}}}", std::max(8 * step, 0.5), step))
        .set("species.front",
             fmt::format("{{diffusivity={}, initial='{}'}}", diffusivity,
                         choose(std::array{"0", "abs(x - 0.9) < 0.23 && y < 0.61"})))
        .set("species.uniform", fmt::format("{{diffusivity={}, initial=0.7}}", 2 * diffusivity));
    const int windows = choose(std::array{0, 1, 1, 2});
    add_flow(windows > 0);
    for (int k = 0; k < windows; ++k) add_window(k);
  }

  Case given;
  int order = 1;
  std::string text;  // what was drawn

 private:
  double between(double low, double high) {
    return std::lerp(low, high, static_cast<double>(random_()) / std::mt19937::max());
  }
  template <class T, std::size_t Size>
  T choose(const std::array<T, Size>& options) {
    return options[random_() % Size];
  }
  void set(const std::string& key, const std::string& value) {
    given.set(key, value);
    text += fmt::format("{} = {}\n", key, value);
  }

  void add_mesh(unsigned seed) {
    const bool simplices = choose(std::array{false, true});
    order = choose(std::array{1, 1, 1, dimension_ == 2 ? 3 : 1, 2});
    const int across = dimension_ == 2 ? (order == 1 ? 12 : 8) : (order == 1 ? 4 : 3);
    if (choose(std::array{false, true})) {
      mesh_.emplace(simplices ? simplex_type(dimension_) : tensor_type(dimension_),
                    Point(2, 1, dimension_ - 2),
                    std::array{2 * across, across, dimension_ == 2 ? 1 : across}, seed);
      set("subdomain.soil", mesh_->table());
    } else {
      given.slab("soil", "fem", dimension_, 0, 2, 1.0 / across);
      if (simplices) set("subdomain.soil.cells", dimension_ == 2 ? "triangles" : "tetrahedra");
    }
    set("subdomain.soil.order", std::to_string(order));
    set("subdomain.soil.substeps", choose(std::array{"1", "1", "3"}));
    set("subdomain.soil.porosity", fmt::format("{}", between(0.2, 0.6)));
    set("subdomain.soil.dispersivity",
        choose(std::array{"[0, 0]", "[0.02, 0.002]", "[0.3, 0.003]"}));
  }

  // Blocks of conductivity over up to four decades, which need not line up with the cells.
  void add_flow(bool has_windows) {
    const double blocks = choose(std::array{4.0, 7.3, 12.0});
    set("flow", has_windows ? "{viscosity=1, density=1e-3, tolerance=1e-5}" : "{viscosity=1}");
    set("subdomain.soil.permeability",
        fmt::format("'3e-4 * 10^({1} * sin({2}*floor({0}*x) + {3}*floor({0}*y) + "
                    "floor({0}*x)*floor({0}*y) + 5*floor({0}*z)))'",
                    blocks, between(0, 2), between(1, 99), between(1, 99)));
    const std::string values = "value={front=1, uniform=0.7}";
    const char* drive = choose(std::array{
        "pressure=2000", dimension_ == 2 ? "velocity=['0.6*y', 0]" : "velocity=['0.6*y', 0, 0]"});
    set(mesh_ ? "boundary.inlet" : "boundary.xmin",
        fmt::format("{{type='{}', {}, {}}}", choose(std::array{"inflow", "value"}), values, drive));
    set(mesh_ ? "boundary.outlet" : "boundary.xmax", "{type='outflow', pressure=0}");
    if (choose(std::array{false, false, true}))
      set("boundary.ymax",
          "{type='outflow', pressure='700*(2 - x)*(1 + sin(5*x))/2', value={front=0, "
          "uniform=0.7}}");
  }

  // The first may lie on the inlet, and either may lie on a side or span the domain.
  void add_window(int number) {
    const double spacing = dimension_ == 2 ? 1.0 / 48 : 1.0 / 24;
    std::vector<double> low{number == 0
                                ? choose(std::array{0.0, between(0.1, 0.4), between(0.1, 0.4)})
                                : between(1.05, 1.3)};
    std::vector<double> high{low[0] + 0.5};
    for (int axis = 1; axis < dimension_; ++axis) {
      const int kind = choose(std::array{0, 1, 2, 2});
      low.push_back(kind < 2 ? 0 : between(0.1, 0.4));
      high.push_back(kind == 0 ? 1 : low.back() + 0.5);
    }
    set(fmt::format("subdomain.pores{}", number),
        fmt::format("{{method='lbm', spacing={}, box={{min=[{}], max=[{}]}}, solid='sin(23*x + {}) "
                    "* sin(19*y + {}) * cos(17*z) > {}'}}",
                    spacing, fmt::join(low, ","), fmt::join(high, ","), between(0, 6),
                    between(0, 6), between(0.15, 0.4)));
  }

  std::mt19937 random_;
  int dimension_;
  std::optional<RoughMesh> mesh_;
};

}  // namespace

TEST_CASE("a random case keeps its bounds, its uniform field and its mass") {
  const int seed = GENERATE(range(1, std::getenv("POREWEAVE_LONG_TESTS") != nullptr ? 121 : 7));

  const RandomCase drawn(seed);
  CAPTURE(seed, drawn.order, drawn.text);
  const Solution found = solve(drawn.given);
  const double slack = drawn.order == 1 ? 1e-6 : 0.02;
  CHECK(found.balance(0).run_min > -slack);
  CHECK(found.balance(0).run_max < 1 + slack);
  CHECK(found.balance(0).mass > 0);
  CHECK(0.7 - found.balance(1).run_min < 1e-6);
  CHECK(found.balance(1).run_max - 0.7 < 1e-6);
  for (const SpeciesBalance& balance : found.last.balances) {
    CHECK(balance.mass_balance_error < 1e-10);
    CHECK(balance.remainder <
          0.02 * found.balance(1).mass);  // the limiter is not hiding solute there
  }
  CHECK(found.balance(1).largest_remainder < 1e-7 * found.balance(1).mass);
}
