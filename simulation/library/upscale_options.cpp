// The options of upscale.
#include <CLI/CLI.hpp>

#include "core/error.hpp"
#include "core/problem/upscaled.hpp"
#include "simulation/library/upscale_command.hpp"

namespace poreweave {

void add_sample_options(CLI::App& command, SampleOptions& options) {
  command
      .add_option("--pore", options.pore,
                  "The stored values of pores (default: 0); dark or bright beside --threshold")
      ->type_name("V[,V...]")
      ->delimiter(',')
      ->allow_extra_args(false);
  command
      .add_option("--threshold", options.threshold,
                  "For a grey image: the least value that is bright, or otsu")
      ->type_name("T");
  command
      .add_option("--voxel", options.voxel,
                  "A voxel's edge, in metres or with a unit (default: the file's)")
      ->type_name("H");
  command.add_option("--size", options.size, "The voxels of a raw file")->type_name("NX,NY[,NZ]");
  CLI::Option* bits =
      command.add_option("--bits", options.bits, "Of a raw file of unsigned integers")
          ->check(CLI::IsMember({8, 16, 32, 64}));
  command.add_option("--type", options.type, "Of a raw file, as int16 or float32")->excludes(bits);
  command.add_option("--header", options.header, "The bytes before a raw file's voxels")
      ->type_name("BYTES")
      ->check(CLI::Range(0.0, 1e15));
  command.add_option("--byte-order", options.byte_order, "Of a raw file")
      ->transform(CLI::IsMember({"little", "big"}, CLI::ignore_case));
  command.add_option("--channel", options.channel, "Of a hyperstack or a colour picture, from 0")
      ->check(CLI::NonNegativeNumber);
  command.add_option("--frame", options.frame, "Of a series in time, from 0")
      ->check(CLI::NonNegativeNumber);
  command.add_option("--dataset", options.dataset, "Of an HDF5 file that has several");
  command.add_flag("--resample", options.resample, "Make cubes of voxels that are not");
  command
      .add_option("--mask", options.mask,
                  "The sample within the image: a core, or where another image is not 0")
      ->type_name("cylinder|FILE");
  command.add_option("--crop", options.crop, "The voxels to use, upper ends excluded")
      ->type_name("X0:X1,Y0:Y1[,Z0:Z1]");
}

void add_upscale_options(CLI::App& command, UpscaleOptions& options) {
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
}

int parse_upscale_options(std::vector<std::string> words, UpscaleOptions& options) {
  CLI::App command;
  command.set_help_flag();
  add_upscale_options(command, options);
  command.add_option("--device", options.device);
  int threads = 0;
  command.add_option("--threads", threads)->check(CLI::Range(1, 1024));
  std::ranges::reverse(words);  // as CLI11 takes them
  try {
    command.parse(words);
  } catch (const CLI::ParseError& error) {
    throw InputError("", error.what());
  }
  return threads;
}

}  // namespace poreweave
