// Proofs that the stand-in can fail. Each case commits one fault, and CTest looks for its report.
#include "gpu/passes.hpp"
#include "gpu/vectors_backend.hpp"
#include "numerics/lbm/passes.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/gpu/cases.hpp"
#include "tests/gpu/standin/standin.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

struct Bench {
  gpu::VectorsBackend backend{std::make_shared<gpu::Pool>(gpu::survey().devices, false), {}, 1};
  const gpu::Stream& stream = backend.stream();
  gpu::Buffer<double> buffer = backend.buffer<double>(100);

  void double_each(std::size_t count, double* values) const {
    gpu::for_each(stream, count, AccumulatePass<double>{buffer.device(), 1, values});
    stream.wait();
  }
};

}  // namespace

TEST_CASE("dropped_wait", "[.]") {
  standin::machine().drops_stream_waits = true;
  CHECK(distance_from_cpu(coupled_case(1)) < 1e-11);
}

TEST_CASE("dropped_event_wait", "[.]") {
  standin::machine().drops_event_waits = true;
  CHECK(distance_from_cpu(coupled_case(1)) < 1e-11);
}

TEST_CASE("pinned_buffer_reused", "[.]") {
  const Bench bench;
  bench.buffer.send(bench.stream);
  bench.buffer.host()[7] = 1;
  CHECK_NOTHROW(bench.stream.wait());
}

TEST_CASE("index_out_of_range", "[.]") {
  const Bench bench;
  CHECK_NOTHROW(bench.double_each(101, bench.buffer.device()));
}

TEST_CASE("host_memory_in_kernel", "[.]") {
  std::vector<double> pageable(100);
  CHECK_NOTHROW(Bench().double_each(100, pageable.data()));
}

TEST_CASE("unset_memory", "[.]") {
  Bench bench;
  std::vector<double> values(100);
  CHECK_NOTHROW(
      bench.backend.read(bench.backend.unset_array<double>(100).data(), std::span(values)));
}

TEST_CASE("device_memory_on_host", "[.]") {
  const Bench bench;
  bench.stream.wait();
  CHECK(bench.buffer.device()[0] == 0);
}
