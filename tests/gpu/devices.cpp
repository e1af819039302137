// Which device is taken, and what a run asks of it, as only the stand-in can see it.
#include <cuda_runtime.h>
#include <thread>

#include "core/error.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/gpu/cases.hpp"
#include "tests/gpu/standin/standin.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

constexpr std::size_t mebibyte = 1U << 20U;

void reset_with(std::vector<standin::Gpu> gpus) {
  standin::reset();
  standin::machine().gpus = std::move(gpus);
}

Case square(int cells) {
  return steady("x", 1, 1e-6, 1e-6).slab("pores", "lbm", 2, 0, 1, 1.0 / cells);
}

ComputeBackend automatic(const Case& given) {
  return choose_backend("auto", workload_of(given.problem()));
}

}  // namespace

TEST_CASE("one lattice makes one context, whichever thread ends its run") {
  reset_with({{.is_taken = true}, {}, {}});
  auto simulation = std::make_unique<Simulation>(coupled_case(2).problem(), choose_backend("cuda"));
  simulation->start();
  CHECK_THAT(simulation->backend().description, says("passed over GPU 0") && says("Unavailable"));
  standin::machine().gpus[0].is_taken = false;
  std::thread([&] {
    simulation->subdomains()[1]->fields().get(0)();
    simulation.reset();
  }).join();
  CHECK(!standin::has_context(0));
  CHECK(standin::has_context(1));
  CHECK(!standin::has_context(2));
}

TEST_CASE("lattices spread over the usable devices") {
  reset_with({{}, {.has_code = false}, {}});
  Simulation simulation(two_lattices().problem(), choose_backend("auto"));
  simulation.start();
  CHECK_THAT(simulation.backend().description, says("a usable GPU was found"));
  CHECK(standin::bytes_in_use(0) > 0);
  CHECK(standin::bytes_in_use(1) == 0);
  CHECK(standin::bytes_in_use(2) > 0);
}

TEST_CASE("the choice of device forgets work that has ended, and looks for room") {
  reset_with({{.memory = 4 * mebibyte}, {}});
  const ComputeBackend backend = choose_backend("cuda");
  for (const int cells : {20, 20, 300, 20}) {
    Simulation simulation(square(cells).problem(), backend);
    simulation.start();
    CHECK((standin::bytes_in_use(0) > 0) == (cells == 20));
    CHECK((standin::bytes_in_use(1) > 0) == (cells == 300));
  }
}

TEST_CASE("with no usable device, cuda fails and auto says why; it warns if one is there") {
  reset_with({{.has_code = false}});
  CHECK_THROWS_WITH(choose_backend("cuda"), says("sm_75") && says("NoKernelImage"));
  reset_with({{.is_taken = true}});
  CHECK_THAT(warnings_of(solve(square(4), choose_backend("auto"))),
             says("the CPU is used in place of a GPU") && says("Unavailable"));
  standin::machine().gpus.clear();
  CHECK_THROWS_WITH(choose_backend("cuda"), says("cudaErrorNoDevice"));
  standin::machine().has_driver = false;
  CHECK_THAT(choose_backend("auto").description, says("cpu") && says("no NVIDIA driver"));
  CHECK(choose_backend("auto").warning.empty());
}

TEST_CASE("auto leaves a small lattice to the CPU, and says so") {
  standin::reset();
  CHECK_THAT(automatic(square(10)).description, says("cpu") && says("121 cells are too few"));
  CHECK(!standin::has_context(0));
  CHECK(automatic(square(300)).frees_the_cpu);
  const ComputeBackend split = choose_backend("auto", {121, 1e6});
  CHECK_THAT(split.description, says("cuda") && says("transport is on the CPU"));
  solve(square(10), split);
  CHECK(standin::take_counts().kernels.empty());
}

TEST_CASE("too little memory is found before the run, with the need and what is free") {
  reset_with({{.memory = 2 * mebibyte}});
  Simulation simulation(square(400).problem(), choose_backend("cuda"));
  // 401² nodes, each with 5 populations, a weight, a frame's value, a partial sum and some links.
  CHECK_THROWS_WITH(simulation.start(),
                    says("subdomain \"pores\": it needs 14 MiB") && says("has 2 MiB free"));
}

TEST_CASE("the threads' stacks count as memory") {
  const Case given = square(10).set("reaction", "[{equation='u ->', rate='u'}]");
  reset_with({{.memory = 500 * mebibyte, .multiprocessors = 100}});
  standin::machine().chemistry_stack = standin::default_stack + 10240;
  CHECK_THROWS_WITH(solve(given, choose_backend("cuda")),
                    says("it needs 1001 MiB") && says("1000 of them for the chemistry's stacks"));
  standin::machine().gpus[0].memory = 1002 * mebibyte;
  CHECK(distance_from_cpu(given) < 1e-12);
}

TEST_CASE("a graph has a bounded size, and a step can do without one") {
  Case given = coupled_case(1).set("time.end", 0.02).set("coupling", "{iterations=1}");
  standin::reset();
  const std::string cause = GENERATE("substeps", "memory", "driver");
  CAPTURE(cause);
  if (cause == "substeps") given.set("subdomain.pores.substeps", 1001);
  if (cause == "memory") standin::machine().gpus[0].memory = 4 * mebibyte;
  standin::machine().builds_graphs = cause != "driver";
  CHECK(distance_from_cpu(given) < 1e-11);
  const standin::Counts counts = standin::take_counts();
  CHECK(counts.largest_graph <= 8192);
  CHECK(counts.graph_launches == 0);
}

TEST_CASE("a run that fails leaves no error for the next") {
  standin::reset();
  standin::machine().pinnable_bytes = 0;
  CHECK_THROWS_WITH(solve(square(4), choose_backend("cuda")), says("pin host memory"));
  CHECK(cudaPeekAtLastError() == cudaSuccess);
  standin::machine().pinnable_bytes = SIZE_MAX;
  CHECK(distance_from_cpu(square(4)) < 1e-12);
}

TEST_CASE("what is written whole is not zeroed first, and no memory is pinned by the node") {
  standin::reset();
  Simulation simulation(square(100).set("species.v.diffusivity", 1).problem(),
                        choose_backend("cuda"));
  simulation.start();
  CHECK(standin::take_counts().zeroed_bytes < 101UL * 101);
  CHECK(standin::pinned_bytes() < mebibyte + 1000);
}

TEST_CASE("a device's failure in a steady solve is not taken for Newton's") {
  const Case given =
      square(40).set("time", "{mode='steady'}").set("boundary.xmin", value_of("1 + y"));
  standin::reset();
  solve(given, choose_backend("cuda"));
  standin::machine().failing_call = standin::take_counts().calls / 2;
  CHECK_THROWS_WITH(solve(given, choose_backend("cuda")), says("CUDA"));
}
