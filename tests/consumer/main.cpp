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
