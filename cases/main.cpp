#include <CLI/CLI.hpp>
#include <iostream>
#include <omp.h>

#include "cases/commands.hpp"
#include "core/error.hpp"

namespace {

using namespace poreweave;

constexpr int run_failed = 1;
constexpr int input_wrong = 2;

void add_machine_options(CLI::App& command, std::string& device) {
  command.add_option("--device", device, "Where lattices run")
      ->transform(CLI::IsMember({"auto", "cpu", "cuda"}, CLI::ignore_case))
      ->capture_default_str();
  command.add_option_function<int>("--threads", omp_set_num_threads, "CPU threads (default: all)")
      ->check(CLI::Range(1, 1024));
}

CLI::App& add_case_command(CLI::App& app, const char* name, const char* purpose,
                           RunOptions& options) {
  CLI::App& command = *app.add_subcommand(name, purpose);
  command.add_option("case", options.case_file, "The case file, in TOML")->required();
  command.add_option("--set", options.overrides, "Replace a key of the case; repeatable")
      ->type_name("KEY.PATH=VALUE")
      ->allow_extra_args(false);
  add_machine_options(command, options.device);
  return command;
}

int dispatch(int argc, char** argv) {
  CLI::App app(
      "Solute transport in porous media: finite elements where it is a continuum, lattice "
      "Boltzmann where the pores matter.",
      "poreweave");
  app.set_version_flag("--version", "poreweave " POREWEAVE_VERSION);
  app.require_subcommand(1);
  app.footer(
      "Examples:\n  poreweave run case.toml --out results\n  poreweave run case.toml --set "
      "time.step=0.1 --device cuda");

  RunOptions options;
  CLI::App& run = add_case_command(app, "run", "Run a case", options);
  run.add_option("--out", options.out, "The folder for results (default: CASE_out)")
      ->type_name("DIR");
  run.add_flag("--quiet", options.quiet, "Print only warnings and errors");
  run.callback([&] { run_case(options); });
  add_case_command(app, "check", "Read a case, print its plan, and run nothing", options)
      .callback([&] { check_case(options); });

  BenchOptions bench_options;
  CLI::App& measure =
      *app.add_subcommand("bench", "Measure the lattice kernels beside the memory bandwidth");
  add_machine_options(measure, bench_options.device);
  measure.add_flag("--json", bench_options.json, "Print JSON on standard output");
  measure.add_option("--megabytes", bench_options.megabytes, "The size of each lattice")
      ->check(CLI::Range(1.0, 1e5))
      ->capture_default_str();
  measure.callback([&] { bench(bench_options); });

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : input_wrong;
  }
  return 0;
}

int report(const char* message, int status) {
  std::cerr << "error: " << message << '\n';
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return dispatch(argc, argv);
  } catch (const InputError& error) {
    return report(error.what(), input_wrong);
  } catch (const std::bad_alloc&) {
    return report("the machine ran out of memory", run_failed);
  } catch (const std::exception& error) {
    return report(error.what(), run_failed);
  }
}
