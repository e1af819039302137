#include "io/command_line/program.hpp"

#include <csignal>
#include <iostream>
#include <omp.h>
#include <thread>

#include "core/error.hpp"
#include "core/machine/threads.hpp"
#include "core/ranks/ranks.hpp"
#include "io/case/read_case.hpp"

namespace poreweave {
namespace {

constexpr int run_failed = 1;
constexpr int input_wrong = 2;

int report(const char* message, int status) {
  ranks::fail_all(status, message);
  std::cerr << "error: " << message << '\n';
  return status;
}

/// Only the root rank speaks, and the ranks of a machine share its cores.
void join_ranks() {
  ranks::start();
  if (!ranks::is_root()) {
    std::cout.setstate(std::ios::badbit);
    std::cerr.setstate(std::ios::badbit);
  }
  const int share =
      static_cast<int>(std::thread::hardware_concurrency()) / ranks::on_machine().count;
  if (ranks::count() > 1 && std::getenv("OMP_NUM_THREADS") == nullptr)
    omp_set_num_threads(std::clamp(share, 1, omp_get_max_threads()));
}

}  // namespace

void require_one_rank(const std::string& what) {
  if (ranks::count() > 1)
    throw InputError(what, "it runs on one rank; start it without the launcher");
}

void add_machine_options(CLI::App& command, std::string& device) {
  command.add_option("--device", device, "Where lattices run")
      ->transform(CLI::IsMember({"auto", "cpu", "cuda"}, CLI::ignore_case))
      ->capture_default_str();
  command.add_option_function<int>("--threads", omp_set_num_threads, "CPU threads (default: all)")
      ->check(CLI::Range(1, 1024));
}

int run_program(int argc, char** argv, const std::string& purpose,
                const std::function<void(CLI::App&)>& define) noexcept {
  (void)std::signal(SIGXFSZ, SIG_IGN);  // a write past a size limit then fails like any other
  try {
    keep_to_quota();
    join_ranks();
    CLI::App app(purpose, std::filesystem::path(argv[0]).filename().string());
    app.set_version_flag("--version", "poreweave " POREWEAVE_VERSION);
    define(app);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      const int status = app.exit(error) == 0 ? 0 : input_wrong;
      ranks::stop();
      return status;
    } catch (const InputError& error) {
      return report((error.what() + quoted_line(error.what())).c_str(), input_wrong);
    }
    ranks::stop();
    return 0;
  } catch (const std::bad_alloc&) {
    return report("the machine ran out of memory", run_failed);
  } catch (const std::exception& error) {
    return report(error.what(), run_failed);
  }
}

}  // namespace poreweave
