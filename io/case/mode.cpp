// What a steady run, or one with PHREEQC, cannot have.
#include <fmt/format.h>

#include "core/ranks/ranks.hpp"
#include "io/case/sections.hpp"

namespace poreweave {
namespace {

void check_steady(const Entry& root, const Problem& problem) {
  const auto refuse = [&](const Entry& entry, const std::string& what) {
    entry.fail(fmt::format("a {} run cannot have {}", root["time"]["mode"].text(), what));
  };
  if (ranks::count() > 1) refuse(root["time"]["mode"], "several ranks; it uses the threads of one");
  if (problem.phreeqc) refuse(root["phreeqc"], "PHREEQC; use time.mode = \"transient\"");
  if (problem.mechanism.network().instant.count > 1)
    refuse(root["reaction"],
           "several instant reactions, whose order would matter; give them rate laws");
  for (const Species& species : problem.species) {
    const Entry table = root["species"][species.name];
    if (!species.mobile)
      refuse(
          table["mobile"],
          "a species that does not move; make a mineral part of the solid, and a catalyst a field");
    if (species.is_nonlinear() || (species.sorption && species.sorption->rate))
      refuse(table["sorption"],
             "nonlinear or kinetic sorption, which changes a steady state only through decay; give "
             "a kd");
  }
}

}  // namespace

void check_mode(const Entry& root, const Problem& problem) {
  if (!problem.is_transient()) check_steady(root, problem);
  if (!problem.phreeqc) return;
  if (root["reaction"])
    root["reaction"].fail(
        "with [phreeqc], reactions belong in its input file, as RATES and KINETICS");
  for (const Entry& table : root["subdomain"].members()) {
    if (table["immobile"]) table["immobile"].fail("PHREEQC does not reach immobile water");
  }
}

}  // namespace poreweave
