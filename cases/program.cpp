#include "cases/program.hpp"

#include <csignal>
#include <iostream>
#include <omp.h>

#include "core/error.hpp"
#include "io/case/read_case.hpp"

namespace poreweave {
namespace {

constexpr int run_failed = 1;
constexpr int input_wrong = 2;

int report(const char* message, int status) {
  std::cerr << "error: " << message << '\n';
  return status;
}

}  // namespace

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
    CLI::App app(purpose, std::filesystem::path(argv[0]).filename().string());
    app.set_version_flag("--version", "poreweave " POREWEAVE_VERSION);
    define(app);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? 0 : input_wrong;
    } catch (const InputError& error) {
      return report((error.what() + quoted_line(error.what())).c_str(), input_wrong);
    }
    return 0;
  } catch (const std::bad_alloc&) {
    return report("the machine ran out of memory", run_failed);
  } catch (const std::exception& error) {
    return report(error.what(), run_failed);
  }
}

}  // namespace poreweave
