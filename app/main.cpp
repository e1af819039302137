#include "app/commands.hpp"
#include "core/upscaled.hpp"
#include "io/command_line/program.hpp"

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
               "Start again, even over a long run that is not finished")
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

void add_sample_options(CLI::App& command, SampleOptions& options) {
  command
      .add_option("--pore", options.pore,
                  "The stored value of a pore (default: 0); dark or bright beside --threshold")
      ->type_name("V");
  command.add_option("--threshold", options.threshold,
                     "For a grey image: the least value that is bright");
  command.add_option("--voxel", options.voxel, "A voxel's edge, in metres or with a unit")
      ->type_name("H");
  command.add_option("--size", options.size, "The voxels of a raw file")->type_name("NX,NY[,NZ]");
  command.add_option("--bits", options.bits, "Of a raw file")->check(CLI::IsMember({8, 16}));
  command.add_option("--byte-order", options.byte_order, "Of a raw file")
      ->transform(CLI::IsMember({"little", "big"}, CLI::ignore_case));
  command.add_option("--crop", options.crop, "The voxels to use, upper ends excluded")
      ->type_name("X0:X1,Y0:Y1[,Z0:Z1]");
}

void add_upscale(CLI::App& app, UpscaleOptions& options) {
  CLI::App& command = *app.add_subcommand(
      "upscale",
      "Find an image's porosity, surface, permeability, formation factor and dispersion");
  command
      .add_option("image", options.image, "TIFF, PNG, NumPy or raw, or a folder of numbered slices")
      ->required();
  add_sample_options(command, options);
  command.add_option("--axis", options.axes, "Repeatable (default: all)")
      ->transform(CLI::IsMember({"x", "y", "z"}, CLI::ignore_case))
      ->allow_extra_args(false);
  command.add_option("--only", options.only, "Find only this property; repeatable")
      ->transform(CLI::IsMember({"permeability", "diffusion", "dispersion"}, CLI::ignore_case))
      ->allow_extra_args(false);
  command
      .add_option(
          "--peclet", options.peclets,
          "Find the dispersion at this mean pore velocity x voxel / diffusivity; repeatable")
      ->check(CLI::Range(0.0, 1e6))
      ->allow_extra_args(false);
  command.add_option("--refine", options.refine, "Split each voxel this many ways along each axis")
      ->check(CLI::Range(1, 64));
  command
      .add_option("--blocks", options.blocks,
                  "Also give the properties of each block with this edge, in voxels")
      ->check(CLI::Range(least_block_edge, 100'000'000));
  command
      .add_option("--equations", options.equations,
                  "navier-stokes finds the permeability by lattice Boltzmann (default: stokes)")
      ->transform(CLI::IsMember({"stokes", "navier-stokes"}, CLI::ignore_case));
  command.add_flag("--periodic", options.periodic,
                   "Join opposite faces (default: the sides are sealed)");
  command.add_option("--tolerance", options.tolerance, "Of the flow's speeds (default: 2e-4)")
      ->check(CLI::Range(1e-12, 0.1));
  command.add_option("--max-steps", options.max_steps, "Of the flow's solver, before it fails")
      ->check(CLI::PositiveNumber);
  command
      .add_option("--relaxation-time", options.relaxation_time,
                  "Of lattice Boltzmann flow; it changes only the time taken")
      ->check(CLI::Range(0.501, 20.0));
  command.add_option("--out", options.out, "The folder for results (default: IMAGE_out)")
      ->type_name("DIR");
  command.add_flag("--quiet", options.quiet, "Print only warnings and errors");
  add_machine_options(command, options.device);
  command.footer(
      "Examples:\n  poreweave upscale rock.tif --pore 0 --voxel '5.3 um'\n  poreweave upscale "
      "rock.raw --size 400,400,400 --voxel 5.3e-6 --axis z --peclet 1 --blocks 50");
  command.callback([&] { upscale_image(options); });
}

void add_bench(CLI::App& app, BenchOptions& options) {
  CLI::App& command =
      *app.add_subcommand("bench", "Measure the lattice kernels beside the memory bandwidth");
  add_machine_options(command, options.device);
  command.add_flag("--json", options.json, "Print JSON on standard output");
  command.add_option("--megabytes", options.megabytes, "The size of each lattice")
      ->check(CLI::Range(1.0, 1e5))
      ->capture_default_str();
  command.add_option("--image", options.sample.image,
                     "Measure on an image's pores, and not in open boxes");
  add_sample_options(command, options.sample);
  command.callback([&] {
    require_one_rank("bench");
    bench(options);
  });
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): run_program catches all
  RunOptions run;
  UpscaleOptions upscale;
  BenchOptions bench;
  return run_program(
      argc, argv,
      "Solute transport in porous media: finite elements where it is a continuum, lattice "
      "Boltzmann where the pores matter.",
      [&](CLI::App& app) {
        app.require_subcommand(1);
        add_run(app, run);
        add_upscale(app, upscale);
        add_bench(app, bench);
        app.footer(
            "Examples:\n  poreweave upscale rock.tif --pore 0 --voxel '5.3 um'\n  poreweave check "
            "case.toml\n  poreweave run case.toml --out results --device cuda");
      });
}
