// Times the whole jobs, and compares a GPU's with the CPU's in answer and in time.
#include <cstdlib>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <nlohmann/json.hpp>
#include <ostream>

#include "app/commands.hpp"
#include "app/jobs.hpp"
#include "core/error.hpp"
#include "core/grid/connectivity.hpp"
#include "core/grid/slabs.hpp"
#include "core/parallel/time_split.hpp"
#include "io/files.hpp"
#include "simulation/setup/decomposition.hpp"

namespace poreweave {
namespace {

using Json = nlohmann::ordered_json;

/// About the peak memory of the dissolution, the largest job, in bytes for each pore.
constexpr double job_pore_bytes = 2200;

class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::error_code missing;
    path_ = std::filesystem::temp_directory_path(missing) / "poreweave-job-XXXXXX";
    if (missing || mkdtemp(path_.data()) == nullptr)
      throw RunError(fmt::format("cannot make a folder for a job's results: {}; set TMPDIR",
                                 missing ? missing.message() : system_cause()));
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] std::filesystem::path path() const { return path_; }

 private:
  std::string path_;
};

Voxels rock_of(const BenchOptions& options) {
  if (options.sample.image.empty()) {
    const double voxels = options.megabytes * 1e6 / (pack_porosity * job_pore_bytes);
    return sphere_pack(std::max(least_job_edge, static_cast<int>(std::cbrt(voxels))));
  }
  std::vector<std::string> notes;
  const auto grid = std::make_shared<const Grid>(
      read_pores(read_sample(options.sample, job_pore_bytes, notes), notes));
  if (std::ranges::min(grid->size) < least_job_edge)
    throw InputError("--image",
                     fmt::format("it has {} voxels, and the jobs need {} along each of three axes",
                                 fmt::join(grid->size, " x "), least_job_edge));
  if (count_pores(spanning_pores(Topology(grid, StencilName::d3q7, {}), 0)) == 0)
    throw InputError("--image", "no pore path crosses it along x, as the jobs' flows do");
  Voxels rock{grid->size, {}};
  for (const bool is_pore : grid->pore) rock.solid.push_back(is_pore ? 0 : 1);
  return rock;
}

Json timed_run(const Job& job, const Voxels& rock, const std::string& device, std::ostream& table) {
  const TemporaryFolder folder;
  const TimeSplit split;
  const Json summary = Json::parse(job.run(rock, device, folder.path() / "out"));
  const auto [one_thread, threads, on_device] = split.seconds();
  const double whole = one_thread + threads + on_device;
  Json run{{"seconds", whole},
           {"device_seconds", on_device},
           {"threads_seconds", threads},
           {"one_thread_seconds", one_thread}};
  for (const std::string& answer : job.answers) {
    const Json::json_pointer key(answer);
    if (!summary.contains(key) || !summary[key].is_number())
      throw RunError(fmt::format("its summary has no number at {}", answer));
    run["answers"][answer] = summary[key];
  }
  table << fmt::format("{:<13}{:<6}{:9.2f}{:8.0f}%{:8.0f}%{:11.0f}%", job.name, device, whole,
                       100 * on_device / whole, 100 * threads / whole, 100 * one_thread / whole);
  return run;
}

/// The largest difference between two sets of answers, relative to the larger of each pair.
double largest_difference(const Json& answers, const Json& others) {
  double largest = 0;
  for (const auto& answer : answers.items()) {
    const double a = answer.value();
    const double b = others[answer.key()];
    if (a != b) largest = std::max(largest, std::abs(a - b) / std::max(std::abs(a), std::abs(b)));
  }
  return largest;
}

/// A job that fails keeps the runs that it has finished.
void measure(const Job& job, const Voxels& rock, const std::string& device, std::ostream& table,
             Json& row) {
  const Json on_cpu = row["cpu"] = timed_run(job, rock, "cpu", table);
  table << '\n' << std::flush;
  row["passed"] = device == "cpu";
  if (device == "cpu") return;
  const Json on_gpu = row[device] = timed_run(job, rock, device, table);
  const double gain = on_cpu["seconds"].get<double>() / on_gpu["seconds"].get<double>();
  const double difference = largest_difference(on_cpu["answers"], on_gpu["answers"]);
  const bool agrees = difference <= job.tolerance;
  row.update(Json{{"passed", agrees},
                  {"speed_over_cpu", gain},
                  {"difference", difference},
                  {"tolerance", job.tolerance}});
  table << fmt::format("{:16.2f}{:12.1e}{}\n", gain, difference, agrees ? "" : "  FAILED")
        << std::flush;
}

}  // namespace

int run_jobs(const BenchOptions& options, const std::string& device, std::ostream& table,
             const std::function<void(const Json& row)>& keep) {
  const Voxels rock = rock_of(options);
  const auto pores = std::ranges::count(rock.solid, 0);
  table << fmt::format(
               "\nwhole jobs in {} voxels of {}, with {} pores\n", fmt::join(rock.size, " x "),
               options.sample.image.empty() ? "a pack of spheres" : options.sample.image, pores)
        << "job          on      seconds   device  threads  one thread"
        << (device == "cpu" ? "\n" : "  speed over cpu  difference\n") << std::flush;
  int failures = 0;
  for (const Job& job : whole_jobs()) {
    Json row{{"job", job.name}, {"voxels", rock.size}, {"pores", pores}, {"passed", false}};
    const auto fail = [&](const char* cause) {
      row["error"] = cause;
      table << fmt::format("{:<13}FAILED: {}\n", job.name, cause) << std::flush;
    };
    try {
      measure(job, rock, device, table, row);
    } catch (const RunError& error) {
      fail(error.what());
    } catch (const InputError& error) {  // of the job's own case, on a scan that does not suit it
      fail(error.what());
    }
    failures += row["passed"] == true ? 0 : 1;
    keep(row);
  }
  return failures;
}

}  // namespace poreweave
