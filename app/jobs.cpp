#include "app/jobs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <numbers>
#include <random>

#include "app/job_cases.hpp"
#include "core/assert.hpp"
#include "poreweave/poreweave.hpp"

namespace poreweave {
namespace {

ArrayView view_of(const Voxels& rock) {
  return {rock.solid.data(), "uint8", {rock.size.rbegin(), rock.size.rend()}};
}

/// The blocks' edge in voxels: 32 as in the jobs' case files, but at least two blocks along each
/// axis.
int block_edge(const Voxels& rock) { return std::min(32, std::ranges::min(rock.size) / 2); }

/// One of cases/jobs, with this rock in each of its `images`. It keeps the case's voxel, so that
/// the work depends on the pores' shape alone.
Case case_on(const Voxels& rock, std::string_view text, const std::vector<std::string>& images) {
  Case job = Case::parse(std::string(text));
  job.set("constants.area", fmt::format("'{} * {} * voxel^2'", rock.size[1], rock.size[2]));
  for (const std::string& image : images) {
    job.set(image, "{ pore = 0, voxel = 'voxel' }");
    job.set_array(image + ".file", view_of(rock));
  }
  return job;
}

std::string run_to_end(const Case& job, const std::string& device,
                       const std::filesystem::path& out) {
  Run run(job, Run::Options{.device = device, .out = out});
  while (!run.done()) run.step();
  return run.summary();
}

std::string run_upscaling(const Voxels& rock, const std::string& device,
                          const std::filesystem::path& out) {
  return upscale(view_of(rock), {"--voxel=1", "--axis=x", "--peclet=1",
                                 fmt::format("--blocks={}", block_edge(rock)), "--device=" + device,
                                 "--out=" + out.string()});
}

std::string run_hybrid(const Voxels& rock, const std::string& device,
                       const std::filesystem::path& out) {
  Case job = case_on(rock, hybrid_toml, {"subdomain.core.medium.image", "subdomain.window.image"});
  job.set("constants.length", fmt::format("'{} * voxel'", rock.size[0]));
  job.set("subdomain.core.medium.block", block_edge(rock));
  // By default a mesh has about 16 cells along an edge, which in a small rock would be of one
  // voxel.
  if (std::ranges::max(rock.size) < 64) job.set("subdomain.core.spacing", "'4 * voxel'");
  Index3 low;
  Index3 high;
  for (int axis = 0; axis < 3; ++axis) {
    low[axis] = rock.size[axis] / 4;
    high[axis] = rock.size[axis] - low[axis];
  }
  job.set("subdomain.window.image.crop",
          fmt::format("{{ min = [{}], max = [{}] }}", fmt::join(low, ","), fmt::join(high, ",")));
  return run_to_end(job, device, out);
}

std::string run_dissolution(const Voxels& rock, const std::string& device,
                            const std::filesystem::path& out) {
  return run_to_end(case_on(rock, dissolution_toml, {"subdomain.rock.image"}), device, out);
}

}  // namespace

Voxels sphere_pack(int edge) {
  PW_ASSERT(edge >= least_job_edge);
  const int radius = std::min(8, edge / 6);
  // Spheres of volume V at a density n leave the porosity exp(-nV). Their centres also lie round
  // the cube, so that its sides are like its middle.
  const int span = edge + 2 * radius;
  const double volume = 4 * std::numbers::pi / 3 * std::pow(radius, 3);
  const auto spheres = std::lround(-std::log(pack_porosity) * std::pow(span, 3) / volume);
  Voxels rock{{edge, edge, edge}, {}};
  rock.solid.resize(product(rock.size));
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): every run takes the same pack
  for (long sphere = 0; sphere < spheres; ++sphere) {
    Index3 centre;
    Index3 low;
    Index3 extent;
    for (int axis = 0; axis < 3; ++axis) {
      centre[axis] = static_cast<int>(random() % span) - radius;
      low[axis] = std::max(0, centre[axis] - radius);
      extent[axis] = std::min(edge, centre[axis] + radius + 1) - low[axis];
    }
    for_each_index(low, extent, [&](const Index3& site) {
      const Point off(site[0] - centre[0], site[1] - centre[1], site[2] - centre[2]);
      if (dot(off, off) <= radius * radius) rock.solid[flatten(site, rock.size)] = 1;
    });
  }
  return rock;
}

std::vector<Job> whole_jobs() {
  // Each device stops its flow at a tolerance of 2e-4 or less, and perhaps an iteration apart.
  constexpr double of_solves = 1e-3;
  // Such a difference can also open a voxel one geometry step sooner.
  constexpr double of_moving_walls = 1e-2;
  return {{"upscaling",
           run_upscaling,
           {"/permeability/x", "/formation_factor/x", "/dispersion/x/0/coefficient"},
           of_solves},
          {"hybrid",
           run_hybrid,
           {"/species/A/mass", "/species/C/mass", "/boundaries/xmin/pressure"},
           of_solves},
          {"dissolution",
           run_dissolution,
           {"/species/Ca/produced", "/boundaries/xmax/concentration/H",
            "/subdomains/rock/permeability"},
           of_moving_walls}};
}

}  // namespace poreweave
