#include "app/commands.hpp"
#include "io/command_line/program.hpp"
#include "simulation/library/upscale_command.hpp"

namespace {

using namespace poreweave;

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

void add_run(CLI::App& app, RunOptions& options) {
  CLI::App& run = add_case_command(app, "run", "Run a case", options);
  run.add_option("--out", options.out, "The folder for results (default: CASE_out)")
      ->type_name("DIR");
  CLI::Option* resume =
      run.add_flag("--resume", options.resume, "Go on from the folder's checkpoint");
  run.add_flag("--overwrite", options.overwrite,
               "Start again, even over a long run that is not finished, or the results of upscale")
      ->excludes(resume);
  run.add_flag("--quiet", options.quiet, "Print only warnings and errors");
  run.footer(
      "Examples:\n  poreweave run case.toml --out results --set time.step=0.1\n  poreweave run "
      "case.toml --out results --resume --set 'time.end=2 h'");
  run.callback([&] { run_case(options); });
  CLI::App& check = add_case_command(
      app, "check", "Read a case, print its plan and its cost, and write no results", options);
  check
      .add_option("--trial", options.trial_seconds,
                  "The most time for solving the flow and timing a few steps; 0 solves nothing")
      ->type_name("SECONDS")
      ->check(CLI::NonNegativeNumber)
      ->capture_default_str();
  check.callback([&] { check_case(options); })->footer("Example:\n  poreweave check case.toml");
}

void add_upscale(CLI::App& app, UpscaleOptions& options) {
  CLI::App& command = *app.add_subcommand(
      "upscale",
      "Find an image's porosity, surface, permeability, formation factor and dispersion");
  command
      .add_option("image", options.image,
                  "TIFF, PNG, BMP, NumPy, MetaImage, NRRD, NIfTI, HDF5 or raw, or a folder of "
                  "numbered slices")
      ->required();
  add_upscale_options(command, options);
  command.add_flag("--quiet", options.quiet, "Print only warnings and errors");
  add_machine_options(command, options.device);
  command.footer(
      "Examples:\n  poreweave upscale rock.tif --pore 0 --voxel '5.3 um'\n  poreweave upscale "
      "rock.raw --size 400,400,400 --voxel 5.3e-6 --axis z --peclet 1 --blocks 50");
  command.callback([&] { upscale_image(options); });
}

void add_bench(CLI::App& app, BenchOptions& options) {
  CLI::App& command = *app.add_subcommand(
      "bench", "Measure the lattice kernels beside the memory bandwidth, or whole jobs");
  add_machine_options(command, options.device);
  command.add_flag("--json", options.json, "Print JSON on standard output");
  command
      .add_option("--megabytes", options.megabytes,
                  "The size of each lattice, or of the largest job")
      ->check(CLI::Range(1.0, 1e5))
      ->capture_default_str();
  command.add_option("--only", options.only, "One kind of work; jobs run only when they are named")
      ->check(CLI::IsMember({"transport", "flow", "reactions", "jobs"}));
  command.add_option("--image", options.sample.image,
                     "Measure on an image's pores, and not in open boxes or a pack of spheres");
  add_sample_options(command, options.sample);
  command.callback([&] {
    require_one_rank("bench");
    bench(options);
  });
}

void add_selftest(CLI::App& app, SelftestOptions& options) {
  CLI::App& command = *app.add_subcommand(
      "selftest",
      "Check the GPU's kernels and whole jobs against the CPU, time them, and write a report");
  add_machine_options(command, options.device);
  command.add_option("--out", options.out, "The report")->type_name("FILE")->capture_default_str();
  command
      .add_option("--megabytes", options.megabytes,
                  "The size of each lattice in the benchmark, and of the largest job")
      ->check(CLI::Range(0.1, 1e5))
      ->capture_default_str();
  command.callback([&] {
    require_one_rank("selftest");
    selftest(options);
  });
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): run_program catches all
  RunOptions run;
  UpscaleOptions upscale;
  BenchOptions bench;
  SelftestOptions selftest;
  return run_program(
      argc, argv,
      "Solute transport in porous media: finite elements where it is a continuum, lattice "
      "Boltzmann where the pores matter.",
      [&](CLI::App& app) {
        app.require_subcommand(1);
        add_run(app, run);
        add_upscale(app, upscale);
        add_bench(app, bench);
        add_selftest(app, selftest);
        app.footer(
            "Examples:\n  poreweave upscale rock.tif --pore 0 --voxel '5.3 um'\n  poreweave check "
            "case.toml\n  poreweave run case.toml --out results --device cuda");
      });
}
