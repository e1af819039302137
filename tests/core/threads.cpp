#include "core/machine/threads.hpp"

#include <atomic>
#include <fstream>
#include <numeric>
#include <thread>
#include <unistd.h>

#include "core/parallel/parallel_in_order.hpp"
#include "core/parallel/time_split.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;

TEST_CASE("each part is taken once, and a loop inside one stays on its thread") {
  const ThreadScope scope(GENERATE(1, 2, 5));
  for (const std::size_t parts : {0, 1, 2, 5, 37}) {
    std::vector<std::atomic<int>> taken(parts);
    parallel_parts(parts, [&](std::size_t part) {
      parallel_ranges(3, 0, [&](std::size_t first, std::size_t last) {
        taken[part] += is_in_loop() && first == 0 && last == 3 ? 1 : 100;
      });
    });
    CHECK(std::ranges::all_of(taken, [](const auto& count) { return count == 1; }));
    CHECK(!is_in_loop());
  }
}

TEST_CASE("a split gives each span of time to the outermost worker, and adds up to the whole") {
  const ThreadScope scope(GENERATE(1, 2));
  const Stopwatch outer;
  const TimeSplit split;
  const auto part = [&](Worker worker) { return split.seconds()[static_cast<int>(worker)]; };
  const auto pause = [] { std::this_thread::sleep_for(std::chrono::milliseconds(2)); };
  parallel_for(10, 100, [&](std::size_t) { pause(); });  // too short to share
  CHECK(part(Worker::one_thread) >= 0.02);
  CHECK(part(Worker::threads) == 0);
  parallel_for(2, 0, [&](std::size_t) {
    const WorkOf inner(Worker::device);
    pause();
  });
  CHECK(part(Worker::threads) >= 0.002);
  CHECK(part(Worker::device) == 0);
  {
    const WorkOf waiting(Worker::device);
    pause();
  }
  CHECK(part(Worker::device) >= 0.002);
  const auto seconds = split.seconds();
  CHECK(seconds[0] + seconds[1] + seconds[2] <= outer.seconds());
}

TEST_CASE("results are gathered in order, up to the first index that fails") {
  const ThreadScope scope(GENERATE(1, 3));
  const std::size_t count = GENERATE(0, 1, 256, 5000);
  const std::size_t failing = GENERATE(1500, 9000);
  std::vector<std::size_t> gathered;
  std::string message;
  try {
    parallel_in_order<std::size_t>(
        count, [] { return 0; },
        [&](int, std::size_t k, std::size_t& result) {
          if (k >= failing) throw std::runtime_error(std::to_string(k));
          result = k;
        },
        [&](std::size_t, std::size_t result) { gathered.push_back(result); });
  } catch (const std::runtime_error& error) {
    message = error.what();
  }
  std::vector<std::size_t> expected(std::min(count, failing));
  std::iota(expected.begin(), expected.end(), 0);
  CHECK(gathered == expected);
  CHECK(message == (failing < count ? std::to_string(failing) : ""));
}

TEST_CASE("the least quota of a control group and its parents limits the threads") {
  const auto root = std::filesystem::temp_directory_path() / ("quota" + std::to_string(getpid()));
  const auto write = [&](const std::string& name, const std::string& text) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  CHECK(quota_cores(root, "/") == 0);
  write("jobs/one/cpu.max", "max 100000\n");
  CHECK(quota_cores(root, "/jobs/one") == 0);
  write("jobs/cpu.max", "250000 100000\n");
  CHECK(quota_cores(root, "/jobs/one") == 3);
  write("cpu/cpu.cfs_period_us", "100000\n");
  write("cpu/cpu.cfs_quota_us", "-1\n");
  CHECK(quota_cores(root, "") == 0);
  write("cpu/cpu.cfs_quota_us", "50000\n");
  CHECK(quota_cores(root, "") == 1);
  std::filesystem::remove_all(root);
}
