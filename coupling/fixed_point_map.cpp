#include "coupling/fixed_point_map.hpp"

#include <fmt/format.h>
#include <utility>

#include "core/error.hpp"
#include "core/stopwatch.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

/// The amount that raises the receiver's side of a passage by about one unit of concentration.
double capacity(const MappedFluxPoint& mapped_point) {
  return mapped_point.area * mapped_point.depth;
}

Point first_bad_place(Subdomain& subdomain, std::size_t species) {
  const std::vector<double> values = subdomain.snapshot(species)();
  const auto worst = std::ranges::max_element(
      values, {}, [](double value) { return std::isfinite(value) ? std::abs(value) : HUGE_VAL; });
  return subdomain.positions()[worst - values.begin()];
}

}  // namespace

FixedPointMap::FixedPointMap(const Layout& layout, const Subdomains& subdomains, Mappings mappings,
                             bool concurrent)
    : problem_(layout.problem()),
      subdomains_(subdomains),
      mappings_(std::move(mappings)),
      concurrent_(concurrent),
      order_(layout.coarse_to_fine()),
      members_(subdomains.size()),
      mapped_loads_(mappings_.conservative.size()),
      outflows_(mappings_.outlets.size()) {
  // With juniors first, seniors take the very amounts that were given up: every sweep keeps mass.
  if (problem_.coupling.exchange == Exchange::flux || concurrent) std::ranges::reverse(order_);
  for (std::size_t donor = 0; donor < members_.size(); ++donor) {
    for (std::size_t k = 0; k < mappings_.outlets.size(); ++k) {
      if (mappings_.outlets[k].donor == donor) guessed_.push_back({Kind::penalty, donor, k});
    }
    partition_.add_block(guessed_.size() - partition_.own_size());
  }
  for (const std::size_t subdomain : order_) {
    connect(subdomain);
    in_subdomain(problem_.subdomains[subdomain].name,
                 [&] { members_[subdomain].outputs = subdomains[subdomain]->finish(); });
    mappings_.samples.refresh(subdomain, members_[subdomain].outputs);
  }
  pool_outputs();
}

bool FixedPointMap::comes_first(std::size_t giver, std::size_t taker) const {
  const bool alike =
      problem_.subdomains[giver].method.index() == problem_.subdomains[taker].method.index();
  return (alike || !concurrent_) &&
         std::ranges::find(order_, giver) < std::ranges::find(order_, taker);
}

void FixedPointMap::connect(std::size_t subdomain) {
  Member& member = members_[subdomain];
  std::vector<double> needed(members_.size());  // by giver
  for (const std::size_t sample : mappings_.values[subdomain]) {
    if (const std::size_t giver = mappings_.samples[sample].subdomain;
        comes_first(giver, subdomain)) {
      ++needed[giver];
      member.value_unknowns.push_back(fresh);
    } else {
      guessed_.push_back({Kind::value, subdomain, member.value_unknowns.size()});
      member.value_unknowns.push_back(guessed_.size() - 1);
    }
  }
  partition_.add_block(guessed_.size() - partition_.own_size());
  std::vector<bool> unknown(mappings_.mapped_points[subdomain].size());
  for (const auto& [donor, receiver, matrix] : mappings_.conservative) {
    if (receiver == subdomain && comes_first(donor, receiver)) ++needed[donor];
    if (donor != subdomain || comes_first(donor, receiver)) continue;
    guesses_amounts_ = true;
    for (const std::size_t flux_point : matrix.items()) unknown[flux_point] = true;
  }
  for (std::size_t flux_point = 0; flux_point < unknown.size(); ++flux_point) {
    member.total_unknowns.push_back(unknown[flux_point] ? guessed_.size() : fresh);
    if (unknown[flux_point])
      guessed_.insert(guessed_.end(), {{Kind::total, subdomain, flux_point},
                                       {Kind::first_moment, subdomain, flux_point}});
  }
  partition_.add_block(guessed_.size() - partition_.own_size());
  ranks::sum_in_place(needed);
  for (const std::size_t giver : order_) {
    if (needed[giver] > 0) member.awaited.push_back(giver);
  }
  const CouplingMesh& coupling_mesh = subdomains_[subdomain]->coupling_mesh();
  const auto zeros = [](std::size_t size) { return std::vector<double>(size); };
  member.inputs.assign(problem_.species.size(),
                       {zeros(coupling_mesh.dirichlet_points.size()),
                        zeros(coupling_mesh.dirichlet_points.size()),
                        {zeros(coupling_mesh.loads), zeros(coupling_mesh.loads)},
                        zeros(coupling_mesh.flux_points.size())});
}

Point FixedPointMap::place_of(std::size_t unknown) const {
  const auto& [kind, subdomain, index] = guessed_[unknown];
  const CouplingMesh& coupling_mesh = subdomains_[subdomain]->coupling_mesh();
  if (kind == Kind::value) return coupling_mesh.dirichlet_points[index].at;
  return coupling_mesh
      .flux_points[kind == Kind::penalty ? mappings_.outlets[index].flux_point : index]
      .at;
}

template <class Work>
void FixedPointMap::charge(std::size_t subdomain, const char* phase, const Work& work) {
  const std::string& name = problem_.subdomains[subdomain].name;
  const TraceRange range(name + ": " + phase);
  const Stopwatch clock;
  in_subdomain(name, [&] { work(*subdomains_[subdomain]); });
  members_[subdomain].seconds += clock.seconds();
}

void FixedPointMap::begin_step(long step, bool may_repeat) {
  const bool first = std::exchange(step_, step) < 0;
  for (std::size_t subdomain = 0; subdomain < members_.size(); ++subdomain) {
    Member& member = members_[subdomain];
    member.moved = false;
    if (may_repeat) charge(subdomain, "save", [](Subdomain& it) { it.save(); });
    for (std::size_t s = 0; s < member.inputs.size(); ++s) {
      std::ranges::transform(mappings_.values[subdomain], member.inputs[s].value_start.begin(),
                             [&](std::size_t sample) { return read(sample, s); });
    }
  }
  if (!first && !problem_.flow_varies_in_time()) return;
  std::ranges::transform(mappings_.outlets, outflows_.begin(), [&](const Outlet& outlet) {
    return outflow_volume(problem_, mappings_.mapped_points[outlet.donor][outlet.flux_point],
                          problem_.time(static_cast<double>(step) + 0.5));
  });
}

void FixedPointMap::gather_values(std::size_t subdomain, std::size_t species,
                                  std::span<const double> guess) {
  Member& member = members_[subdomain];
  for (std::size_t k = 0; k < member.value_unknowns.size(); ++k) {
    const std::size_t unknown = member.value_unknowns[k];
    member.inputs[species].value_end[k] =
        unknown == fresh ? read(mappings_.values[subdomain][k], species) : guess[unknown];
  }
}

void FixedPointMap::gather_amounts(std::size_t subdomain) {
  std::vector<StepInput>& inputs = members_[subdomain].inputs;
  for (std::size_t column = 0; column < 2 * inputs.size(); ++column) {
    Amounts& loads = inputs[column / 2].loads;
    std::vector<double>& sums = column % 2 == 0 ? loads.total : loads.first_moment;
    std::ranges::fill(sums, 0);
    for (std::size_t mapping = 0; mapping < mapped_loads_.size(); ++mapping) {
      if (mappings_.conservative[mapping].receiver == subdomain)
        std::ranges::transform(sums, mapped_loads_[mapping][column], sums.begin(), std::plus{});
    }
  }
}

void FixedPointMap::carry(std::size_t mapping, const Guesses* guesses) {
  const auto& [donor, receiver, matrix] = mappings_.conservative[mapping];
  const Member& member = members_[donor];
  std::vector<std::vector<double>> columns;
  for (std::size_t s = 0; s < member.inputs.size(); ++s) {
    const std::vector<double>& penalty = member.inputs[s].penalty;
    std::vector<double> total(penalty.size());
    std::vector<double> first_moment(penalty.size());
    for (std::size_t k = 0; k < penalty.size(); ++k) {
      if (guesses == nullptr) {
        total[k] = member.outputs[s].released.total[k];
        first_moment[k] = member.outputs[s].released.first_moment[k];
      } else if (const std::size_t unknown = member.total_unknowns[k]; unknown != fresh) {
        total[k] = capacity(mappings_.mapped_points[donor][k]) * (*guesses)[s][unknown];
        first_moment[k] = capacity(mappings_.mapped_points[donor][k]) * (*guesses)[s][unknown + 1];
      }
      total[k] -= penalty[k];
    }
    columns.push_back(std::move(total));
    columns.push_back(std::move(first_moment));
  }
  mapped_loads_[mapping].assign(columns.size(),
                                std::vector<double>(subdomains_[receiver]->coupling_mesh().loads));
  matrix.spread(columns, mapped_loads_[mapping]);
}

// All that a subdomain needs is sent as soon as it is known, so that no rank waits for another's
// mesh.
void FixedPointMap::carry_guesses(const Guesses& guesses) {
  for (std::size_t k = 0; k < outflows_.size(); ++k) {
    const Outlet& outlet = mappings_.outlets[k];
    for (std::size_t s = 0; s < guesses.size(); ++s)
      members_[outlet.donor].inputs[s].penalty[outlet.flux_point] = outflows_[k] * guesses[s][k];
  }
  for (std::size_t k = 0; k < mappings_.conservative.size(); ++k) {
    if (!comes_first(mappings_.conservative[k].donor, mappings_.conservative[k].receiver))
      carry(k, &guesses);
  }
}

void FixedPointMap::pool_outputs() {
  std::vector<Totals> own;  // a rate or an amount goes as a mass
  for (const Member& member : members_) {
    for (const StepOutput& output : member.outputs) {
      own.insert(own.end(), {output.totals, {output.produced}});
      for (std::size_t k = 0; k < problem_.boundaries.size(); ++k)
        own.push_back({k < output.outward.size() ? output.outward[k] : 0});
    }
  }
  std::vector<Totals> all = ranks::gather_alike(own);
  for (std::size_t k = own.size(); k < all.size(); ++k)
    all[k % own.size()] = all[k % own.size()] + all[k];
  auto next = all.begin();
  for (Member& member : members_) {
    member.pooled.resize(member.outputs.size());
    for (StepOutput& output : member.pooled) {
      output.totals = *next++;
      output.produced = next++->mass;
      output.outward.resize(problem_.boundaries.size());
      for (double& amount : output.outward) amount = next++->mass;
    }
  }
}

void FixedPointMap::start(std::size_t subdomain, const Guesses& guesses) {
  Member& member = members_[subdomain];
  for (const std::size_t giver : member.awaited) finish(giver);
  for (std::size_t s = 0; s < guesses.size(); ++s) gather_values(subdomain, s, guesses[s]);
  gather_amounts(subdomain);
  if (member.moved) charge(subdomain, "rewind", [](Subdomain& it) { it.rewind(); });
  charge(subdomain, "advance", [&](Subdomain& it) { it.start(step_, member.inputs); });
  member.moved = member.running = true;
}

void FixedPointMap::finish(std::size_t subdomain) {
  Member& member = members_[subdomain];
  if (!member.running) return;
  member.running = false;
  charge(subdomain, "wait", [&](Subdomain& it) {
    member.outputs = it.finish();
    for (std::size_t s = 0; s < member.outputs.size(); ++s) {
      if (std::isfinite(member.outputs[s].totals.mass)) continue;
      throw RunError(fmt::format("species \"{}\" is not finite at {} by t = {:g}",
                                 problem_.species[s].name, to_string(first_bad_place(it, s)),
                                 problem_.time(static_cast<double>(step_ + 1))));
    }
  });
  mappings_.samples.refresh(subdomain, member.outputs);
  for (std::size_t k = 0; k < mappings_.conservative.size(); ++k) {
    const ConservativeMapping& mapping = mappings_.conservative[k];
    if (mapping.donor == subdomain && comes_first(subdomain, mapping.receiver)) carry(k, nullptr);
  }
}

void FixedPointMap::run(const Guesses& guesses) {
  carry_guesses(guesses);
  for (const std::size_t subdomain : order_) start(subdomain, guesses);
  for (const std::size_t subdomain : order_) finish(subdomain);
  pool_outputs();
}

void FixedPointMap::commit(Guesses& guesses) {
  if (guesses_amounts_) close_amounts(guesses);
  for (const std::size_t subdomain : order_) {
    charge(subdomain, "conclude",
           [&](Subdomain& it) { members_[subdomain].running = it.commit(); });
    finish(subdomain);
  }
  pool_outputs();
}

void FixedPointMap::close_amounts(Guesses& guesses) {
  for (std::size_t s = 0; s < guesses.size(); ++s) {
    const std::vector<double> truth = mapped(s, guesses[s]);
    for (std::size_t k = 0; k < truth.size(); ++k) {
      if (guessed_[k].kind == Kind::total || guessed_[k].kind == Kind::first_moment)
        guesses[s][k] = truth[k];
    }
  }
  carry_guesses(guesses);
  for (const std::size_t subdomain : order_) {
    if (problem_.subdomains[subdomain].mesh() != nullptr) start(subdomain, guesses);
  }
  for (const std::size_t subdomain : order_) finish(subdomain);
}

std::vector<double> FixedPointMap::mapped(std::size_t species,
                                          std::span<const double> guess) const {
  std::vector<double> result(guessed_.size());
  for (std::size_t k = 0; k < result.size(); ++k) {
    const auto& [kind, subdomain, index] = guessed_[k];
    if (kind == Kind::value) {
      result[k] = read(mappings_.values[subdomain][index], species);
    } else if (step_ < 0) {
      continue;
    } else if (kind == Kind::penalty) {
      // Carrying a mismatch over shrinks it by about `gain` times itself.
      const Outlet& outlet = mappings_.outlets[index];
      const double gain =
          outflows_[index] / capacity(mappings_.mapped_points[subdomain][outlet.flux_point]);
      const double found = read(outlet.coarse_sample, species) - read(outlet.fine_sample, species);
      result[k] = guess[k] + (found - guess[k]) / (1 + gain);
    } else {
      const Amounts& released = members_[subdomain].outputs[species].released;
      result[k] = (kind == Kind::total ? released.total : released.first_moment)[index] /
                  capacity(mappings_.mapped_points[subdomain][index]);
    }
  }
  return result;
}

}  // namespace poreweave
