// How the host drives a device, as only the stand-in can see it.
#include <sys/mman.h>

#include "core/error.hpp"
#include "gpu/stream_collide.hpp"
#include "simulation/simulation.hpp"
#include "tests/gpu/cases.hpp"
#include "tests/gpu/standin/standin.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;
using namespace poreweave::test;
using enum standin::Schedule;

namespace {

standin::Machine with_gpus(std::vector<standin::Gpu> gpus) {
  standin::Machine machine;
  machine.gpus = std::move(gpus);
  return machine;
}

Case two_lattices() { return coupled_case(2).slab("right", "lbm", 2, 0.55, 1, 0.05, 0.2); }

/// The field after each step. All are asked for at once, and read only when the run is over.
std::vector<std::vector<double>> late_frames(const char* device) {
  Simulation simulation(two_lattices().problem(), choose_backend(device));
  std::vector<Snapshot> snapshots;
  for (simulation.start(); !simulation.done(); simulation.advance())
    snapshots.push_back(simulation.subdomains()[1]->fields().get(0));
  std::vector<std::vector<double>> frames(snapshots.size());
  std::ranges::transform(snapshots, frames.begin(), [](const Snapshot& wait) { return wait(); });
  return frames;
}

}  // namespace

TEST_CASE("results and frames hold under every schedule, on two devices") {
  standin::reset(with_gpus({{}, {}}));
  standin::machine().schedule = GENERATE(own_first, others_first, eager);
  CHECK(distance_from_cpu(two_lattices()) < 1e-11);
  const auto found = late_frames("cuda");
  const auto expected = late_frames("cpu");
  for (std::size_t frame = 0; frame < expected.size(); ++frame)
    CHECK_THAT(found[frame], Catch::Matchers::Approx(expected[frame]).epsilon(1e-11));
}

TEST_CASE("lattices spread over the usable devices") {
  standin::reset(with_gpus({{}, {.has_code = false}, {}}));
  Simulation simulation(two_lattices().problem(), choose_backend("auto"));
  simulation.start();
  CHECK_THAT(simulation.backend().description,
             says("a usable GPU was found") && says("passed over GPU 1"));
  CHECK(standin::bytes_in_use(0) > 0);
  CHECK(standin::bytes_in_use(1) == 0);
  CHECK(standin::bytes_in_use(2) > 0);
}

TEST_CASE("an iteration is one graph, allocates nothing, and moves only the interface") {
  const auto bytes_a_sweep = [](double end, int substeps) {
    standin::reset();
    Case given = travelling_wave(2).set("time", "{end=0.02, step=0.01}");
    given.slab("soil", "fem", 2, 0, 0.4, 0.1).slab("pores", "lbm", 2, 0.2, end, 0.05);
    Simulation simulation(given.set("subdomain.pores.substeps", substeps).problem(),
                          choose_backend("cuda"));
    simulation.start();
    standin::take_counts();
    simulation.advance();
    const standin::Counts counts = standin::take_counts();
    CHECK(counts.graph_launches == simulation.diagnostics().iterations);
    CHECK(counts.loose_kernels == 0);
    CHECK(counts.allocations == 0);
    CHECK(counts.pageable_copies == 0);
    return counts.bus_bytes / counts.graph_launches;
  };
  CHECK(bytes_a_sweep(8, 3) < bytes_a_sweep(1, 3) * 11 / 10);
  CHECK(bytes_a_sweep(1, 13) - bytes_a_sweep(1, 3) < 10 * 200);  // a few numbers for each time
}

TEST_CASE("starting a lattice does not wait for it") {
  standin::reset();
  Simulation simulation(steady("x", 1, 1, 1).slab("pores", "lbm", 1, 0, 1, 0.5).problem(),
                        choose_backend("cuda"));
  simulation.start();
  const StepInput nothing;
  simulation.subdomains()[0]->stepping().begin(0, {&nothing, 1});
  CHECK(standin::pending_operations() > 0);
  simulation.subdomains()[0]->stepping().wait();
  CHECK(standin::pending_operations() == 0);
}

TEST_CASE("with no usable device, auto says why and cuda fails") {
  standin::reset(with_gpus({{.has_code = false}}));
  CHECK_THROWS_WITH(choose_backend("cuda"), says("sm_75") && says("NoKernelImage"));
  standin::machine().gpus.clear();
  CHECK_THROWS_WITH(choose_backend("cuda"), says("cudaErrorNoDevice"));
  standin::machine().has_driver = false;
  CHECK_THAT(choose_backend("auto").description, says("cpu") && says("no NVIDIA driver"));
}

TEST_CASE("too little memory is found before the run, with the need and what is free") {
  standin::reset(with_gpus({{.memory = 2U << 20U}}));
  const Case large = steady("0", 1, 1e-6, 1e-6).slab("pores", "lbm", 2, 0, 1, 1.0 / 400);
  Simulation simulation(large.problem(), choose_backend("cuda"));
  // 401² nodes, each with 5 populations, a weight, a frame's value and some links.
  CHECK_THROWS_WITH(simulation.start(),
                    says("subdomain \"pores\": it needs 10 MiB") && says("has 2 MiB free"));
}

TEST_CASE("an error in any CUDA call fails the run, and leaks nothing") {
  const Case given = coupled_case(1)
                         .set("time.end", 0.02)
                         .set("subdomain.pores.substeps", 1)
                         .set("coupling", "{iterations=2}");
  standin::reset();
  solve(given, choose_backend("cuda"));
  const long calls = standin::take_counts().calls - 2;  // the last two only drain the streams
  for (long failing = 0; failing < calls; ++failing) {
    CAPTURE(failing, calls);
    standin::reset();
    standin::machine().failing_call = failing;
    CHECK_THROWS_AS(solve(given, choose_backend("cuda")), RunError);
  }
}

TEST_CASE("a kernel reaches populations past the 2^32nd") {
  standin::reset();
  constexpr std::size_t stride = std::size_t{1} << 28U;
  constexpr std::size_t bytes = 19 * stride * sizeof(float);
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  REQUIRE(memory != MAP_FAILED);
  LatticeView<float> lattice;
  lattice.populations = {static_cast<float*>(memory), stride};
  lattice.rate.uniform = 1;
  lattice.source.uniform = 36;
  const gpu::Stream stream(0);
  gpu::enqueue_stream_collide(stream, StencilName::d3q19, lattice, 0, 1);
  stream.wait();
  CHECK_THAT(lattice.populations.values[17 * stride], WithinRel(1.0F, 1e-6F));
  CHECK_THAT(lattice.populations.values[18 * stride], WithinRel(12.0F, 1e-6F));
  munmap(memory, bytes);
}
