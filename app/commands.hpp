// What the poreweave program can do. Failures are InputErrors and RunErrors.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "core/grid/pore_space.hpp"

namespace poreweave {

class Simulation;

struct RunOptions {
  std::string case_file;
  std::vector<std::string> overrides;
  std::string out;
  std::string device = "auto";
  bool quiet = false;
  bool resume = false;
  bool overwrite = false;
  double trial_seconds = 30;  // of `check`
};

/// Reads the case and builds it. Nothing is solved yet.
Simulation set_up(const RunOptions& options);
void run_case(const RunOptions& options);
void check_case(const RunOptions& options);

/// `out`, or else the input's name and "_out", in the working folder.
std::filesystem::path output_path(const std::string& out, const std::filesystem::path& input);

/// An image, as the command line gives it.
struct SampleOptions {
  std::string image;
  std::optional<std::string> pore;
  std::optional<double> threshold;
  std::optional<std::string> voxel;
  std::string size;
  std::optional<int> bits;
  std::string byte_order = "little";
  std::string crop;
};

PoreSpace read_sample(const SampleOptions& options, double bytes_a_pore,
                      std::vector<std::string>& notes);

struct UpscaleOptions : SampleOptions {
  std::vector<std::string> axes;
  std::vector<std::string> only;
  std::vector<double> peclets;
  int refine = 1;
  std::optional<int> blocks;
  std::string equations = "stokes";
  bool periodic = false;
  std::optional<double> tolerance;
  std::optional<long> max_steps;
  std::optional<double> relaxation_time;
  std::string out;
  std::string device = "auto";
  bool quiet = false;
};

void upscale_image(const UpscaleOptions& options);

struct BenchOptions {
  std::string device = "auto";
  double megabytes = 1100;  // of each lattice's populations
  bool json = false;
  SampleOptions sample;  // in place of open boxes
};

void bench(const BenchOptions& options);

}  // namespace poreweave
