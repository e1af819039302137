// Uses all of the installed interface, so that a change that would break a user's program breaks
// this.
#include <iostream>
#include <poreweave/poreweave.hpp>

namespace {

void print_results(const char* file) {
  poreweave::Case built;
  built.set("time", "{end = 1, step = 0.25}")
      .set("species.u.diffusivity", 1)
      .set("species.u.source", 2);
  built.set("subdomain.rod", "{method = 'lbm', box = {min = [0], max = [3]}, spacing = 0.5}");
  poreweave::Run run(built, "cpu");
  while (!run.done()) run.step();
  std::cout << run.time() << ' ' << run.mass(run.species()[0]) << ' '
            << run.positions(run.subdomains()[0]).back()[0] << ' ' << run.field("rod", "u").size()
            << '\n';

  const poreweave::Run loaded(poreweave::Case::load(file));
  std::cout << loaded.probe("sampler", "bromide") << ' ' << loaded.summary().front() << '\n';
  const poreweave::ProgressListener listener([](const std::string& /*status*/) {});
  const std::vector<unsigned char> voxels{0, 0, 0, 1, 0, 0};
  const poreweave::ArrayView image{voxels.data(), "uint8", {2, 3}};
  built.set("subdomain.rod", "{method = 'lbm', image = {pore = 0, voxel = 1}}")
      .set_array("subdomain.rod.image.file", image);
  poreweave::Run::Options options;
  options.out = "results";
  poreweave::Run scan(built, options);
  scan.set_field("rod", "u", {1, 1, 1, 1, 2});
  std::cout << (built.check(0).memory > 0) << ' ' << scan.mass("u") << ' ' << scan.steps() << ' '
            << scan.velocities("rod")[0][0] << ' ' << scan.sites("rod").first[0] << ' '
            << run.volumes("rod").size() << ' ';
  scan.step();
  scan.close();
  std::cout << scan.history()[0].values[0] * 20 << ' ' << scan.warnings().size() << ' '
            << (poreweave::upscale(image, {"--only=diffusion"}).find("\"porosity\": 0.83") !=
                std::string::npos)
            << '\n';
  const poreweave::Run wrong(poreweave::Case::parse("titel = 1", "mine.toml"));
}

}  // namespace

int main(int /*argc*/, char** argv) {
  try {
    print_results(argv[1]);
  } catch (const poreweave::InputError& error) {
    std::cout << error.what() << '\n';
  } catch (const poreweave::RunError&) {
    return 1;
  }
}
