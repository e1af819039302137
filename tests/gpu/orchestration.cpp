// How the host drives a device, as only the stand-in can see it.
#include <sys/mman.h>

#include "core/error.hpp"
#include "gpu/stream_collide.hpp"
#include "simulation/stepping/recorded_run.hpp"
#include "tests/gpu/cases.hpp"
#include "tests/gpu/standin/standin.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;
using namespace poreweave::test;
using enum standin::Schedule;

namespace {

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
  standin::reset();
  standin::machine().gpus.resize(2);
  standin::machine().schedule = GENERATE(own_first, others_first, eager);
  CHECK(distance_from_cpu(two_lattices()) < 1e-11);
  const auto found = late_frames("cuda");
  const auto expected = late_frames("cpu");
  for (std::size_t frame = 0; frame < expected.size(); ++frame)
    CHECK_THAT(found[frame], Catch::Matchers::Approx(expected[frame]).epsilon(1e-11));
}

TEST_CASE("a frame outlives its lattice, and comes down at once if there is no room to keep it") {
  const Case given = steady("x + y", 1, 1e-4, 1e-4).slab("pores", "lbm", 2, 0, 1, 0.05);
  const auto first_frame = [&](const char* device, bool is_full) {
    Simulation simulation(given.problem(), choose_backend(device));
    simulation.start();
    if (is_full) standin::machine().gpus[0].memory = standin::bytes_in_use(0);
    Snapshot frame = simulation.subdomains()[0]->fields().get(0);
    simulation.advance();
    return frame;
  };
  standin::reset();
  CHECK_THAT(first_frame("cuda", GENERATE(false, true))(),
             Catch::Matchers::Approx(first_frame("cpu", false)()).epsilon(1e-12));
}

TEST_CASE("checkpoints go by the clock, and come down beside the run") {
  const double interval = GENERATE(0, 1000);
  const std::filesystem::path folder = "checkpoints_by_the_clock";
  std::filesystem::remove_all(folder);
  standin::reset();
  const Case given =
      steady("x", 1, 4e-4, 1e-4).slab("pores", "lbm", 2, 0, 1, 0.02).set("output.every", 1e-4);
  const Stopwatch clock;
  {
    Simulation simulation(given.problem(), choose_backend("cuda"));
    RecordedRun run(simulation, folder, clock, interval);
    for (run.start(true); !simulation.done();) run.advance();
    run.finish();
  }
  const standin::Counts counts = standin::take_counts();
  const std::size_t field = sizeof(double) * 51 * 51;
  const std::size_t checkpoints = interval == 0 ? 5 : 2;
  CHECK(counts.bytes_down_by_others == (5 + 5 * checkpoints) * field);
  CHECK(counts.bytes_down < 2 * field);  // the errors are measured at the end
  CHECK(counts.pageable_bytes_down == 0);
}

TEST_CASE("a sum over the nodes of a small lattice has a thread for each") {
  standin::reset();
  std::size_t threads = 0;
  standin::machine().runner = [&](const standin::Launch& launch, const std::function<void()>& run) {
    if (launch.kernel.find("NodeTotals") != std::string::npos) threads = launch.threads;
    run();
  };
  solve(steady("x", 1, 1e-3, 1e-3).slab("pores", "lbm", 2, 0, 1, 0.1), choose_backend("cuda"));
  CHECK(threads == 121);
  standin::reset();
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
    return (counts.bytes_up + counts.bytes_down) / counts.graph_launches;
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

TEST_CASE("an error in any CUDA call fails the run, and leaks nothing") {
  const Case given = coupled_case(1)
                         .set("time.end", 0.02)
                         .set("subdomain.pores.substeps", 1)
                         .set("coupling", "{iterations=2}");
  const auto count_calls = [&] {  // but for those that free
    Simulation simulation(given.problem(), choose_backend("cuda"));
    simulation.start();
    simulation.advance();
    return standin::take_counts().calls;
  };
  standin::reset();
  const long calls = count_calls();
  for (long failing = 0; failing < calls; ++failing) {
    CAPTURE(failing, calls);
    standin::reset();
    standin::machine().failing_call = failing;
    CHECK_THROWS_AS(count_calls(), RunError);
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
