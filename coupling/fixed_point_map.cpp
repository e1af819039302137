#include "coupling/fixed_point_map.hpp"

#include <fmt/format.h>
#include <utility>

#include "core/error.hpp"
#include "core/stopwatch.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

/// The amount that raises the receiver's side of a passage by about one unit of concentration.
double capacity(const Passage& passage) { return passage.area * passage.depth; }

Point first_bad_place(Subdomain& subdomain, std::size_t species) {
  const std::vector<double> values = subdomain.snapshot(species)();
  const auto worst = std::ranges::max_element(
      values, {}, [](double value) { return std::isfinite(value) ? std::abs(value) : HUGE_VAL; });
  return subdomain.positions()[worst - values.begin()];
}

}  // namespace

Sweep::Sweep(const Layout& layout, const Subdomains& subdomains, Transfer transfer, bool concurrent)
    : problem_(layout.problem()),
      subdomains_(subdomains),
      transfer_(std::move(transfer)),
      concurrent_(concurrent),
      order_(layout.by_seniority()),
      members_(subdomains.size()),
      landed_(transfer_.routes.size()),
      outflows_(transfer_.outlets.size()) {
  // With juniors first, seniors take the very amounts that were given up: every sweep keeps mass.
  if (problem_.coupling.exchange == Exchange::flux || concurrent) std::ranges::reverse(order_);
  for (std::size_t donor = 0; donor < members_.size(); ++donor) {
    for (std::size_t k = 0; k < transfer_.outlets.size(); ++k) {
      if (transfer_.outlets[k].donor == donor) guessed_.push_back({Kind::mismatch, donor, k});
    }
    partition_.add_block(guessed_.size() - partition_.own_size());
  }
  for (const std::size_t subdomain : order_) {
    connect(subdomain);
    in_subdomain(problem_.subdomains[subdomain].name,
                 [&] { members_[subdomain].outputs = subdomains[subdomain]->finish(); });
    transfer_.taps.refresh(subdomain, members_[subdomain].outputs);
  }
  pool_outputs();
}

bool Sweep::comes_first(std::size_t giver, std::size_t taker) const {
  const bool alike =
      problem_.subdomains[giver].method.index() == problem_.subdomains[taker].method.index();
  return (alike || !concurrent_) &&
         std::ranges::find(order_, giver) < std::ranges::find(order_, taker);
}

void Sweep::connect(std::size_t subdomain) {
  Member& member = members_[subdomain];
  std::vector<double> needed(members_.size());  // by giver
  for (const std::size_t tap : transfer_.values[subdomain]) {
    if (const std::size_t giver = transfer_.taps[tap].subdomain; comes_first(giver, subdomain)) {
      ++needed[giver];
      member.value_unknowns.push_back(fresh);
    } else {
      guessed_.push_back({Kind::value, subdomain, member.value_unknowns.size()});
      member.value_unknowns.push_back(guessed_.size() - 1);
    }
  }
  partition_.add_block(guessed_.size() - partition_.own_size());
  std::vector<bool> unknown(transfer_.passages[subdomain].size());
  for (const auto& [donor, receiver, wiring] : transfer_.routes) {
    if (receiver == subdomain && comes_first(donor, receiver)) ++needed[donor];
    if (donor != subdomain || comes_first(donor, receiver)) continue;
    guesses_amounts_ = true;
    for (const std::size_t crossing : wiring.items()) unknown[crossing] = true;
  }
  for (std::size_t crossing = 0; crossing < unknown.size(); ++crossing) {
    member.total_unknowns.push_back(unknown[crossing] ? guessed_.size() : fresh);
    if (unknown[crossing])
      guessed_.insert(guessed_.end(),
                      {{Kind::total, subdomain, crossing}, {Kind::tilt, subdomain, crossing}});
  }
  partition_.add_block(guessed_.size() - partition_.own_size());
  ranks::add_up(needed);
  for (const std::size_t giver : order_) {
    if (needed[giver] > 0) member.awaited.push_back(giver);
  }
  const Ports& ports = subdomains_[subdomain]->ports();
  const auto zeros = [](std::size_t size) { return std::vector<double>(size); };
  member.inputs.assign(problem_.species.size(), {zeros(ports.value_points.size()),
                                                 zeros(ports.value_points.size()),
                                                 {zeros(ports.loads), zeros(ports.loads)},
                                                 zeros(ports.crossings.size())});
}

Point Sweep::place_of(std::size_t unknown) const {
  const auto& [kind, subdomain, index] = guessed_[unknown];
  const Ports& ports = subdomains_[subdomain]->ports();
  if (kind == Kind::value) return ports.value_points[index].at;
  return ports.crossings[kind == Kind::mismatch ? transfer_.outlets[index].crossing : index].at;
}

template <class Work>
void Sweep::charge(std::size_t subdomain, const char* phase, const Work& work) {
  const std::string& name = problem_.subdomains[subdomain].name;
  const TraceRange range(name + ": " + phase);
  const Stopwatch clock;
  in_subdomain(name, [&] { work(*subdomains_[subdomain]); });
  members_[subdomain].seconds += clock.seconds();
}

void Sweep::begin_step(long step, bool may_repeat) {
  const bool first = std::exchange(step_, step) < 0;
  for (std::size_t subdomain = 0; subdomain < members_.size(); ++subdomain) {
    Member& member = members_[subdomain];
    member.moved = false;
    if (may_repeat) charge(subdomain, "save", [](Subdomain& it) { it.save(); });
    for (std::size_t s = 0; s < member.inputs.size(); ++s) {
      std::ranges::transform(transfer_.values[subdomain], member.inputs[s].value_start.begin(),
                             [&](std::size_t tap) { return read(tap, s); });
    }
  }
  if (!first && !problem_.flow_varies_in_time()) return;
  std::ranges::transform(transfer_.outlets, outflows_.begin(), [&](const Outlet& outlet) {
    return outflow_volume(problem_, transfer_.passages[outlet.donor][outlet.crossing],
                          problem_.time(static_cast<double>(step) + 0.5));
  });
}

void Sweep::gather_values(std::size_t subdomain, std::size_t species,
                          std::span<const double> guess) {
  Member& member = members_[subdomain];
  for (std::size_t k = 0; k < member.value_unknowns.size(); ++k) {
    const std::size_t unknown = member.value_unknowns[k];
    member.inputs[species].value_end[k] =
        unknown == fresh ? read(transfer_.values[subdomain][k], species) : guess[unknown];
  }
}

void Sweep::gather_amounts(std::size_t subdomain) {
  std::vector<StepInput>& inputs = members_[subdomain].inputs;
  for (std::size_t column = 0; column < 2 * inputs.size(); ++column) {
    Amounts& loads = inputs[column / 2].loads;
    std::vector<double>& sums = column % 2 == 0 ? loads.total : loads.tilt;
    std::ranges::fill(sums, 0);
    for (std::size_t route = 0; route < landed_.size(); ++route) {
      if (transfer_.routes[route].receiver == subdomain)
        std::ranges::transform(sums, landed_[route][column], sums.begin(), std::plus{});
    }
  }
}

void Sweep::carry(std::size_t route, const Guesses* guesses) {
  const auto& [donor, receiver, wiring] = transfer_.routes[route];
  const Member& member = members_[donor];
  std::vector<std::vector<double>> columns;
  for (std::size_t s = 0; s < member.inputs.size(); ++s) {
    const std::vector<double>& top_up = member.inputs[s].top_up;
    std::vector<double> total(top_up.size());
    std::vector<double> tilt(top_up.size());
    for (std::size_t k = 0; k < top_up.size(); ++k) {
      if (guesses == nullptr) {
        total[k] = member.outputs[s].released.total[k];
        tilt[k] = member.outputs[s].released.tilt[k];
      } else if (const std::size_t unknown = member.total_unknowns[k]; unknown != fresh) {
        total[k] = capacity(transfer_.passages[donor][k]) * (*guesses)[s][unknown];
        tilt[k] = capacity(transfer_.passages[donor][k]) * (*guesses)[s][unknown + 1];
      }
      total[k] -= top_up[k];
    }
    columns.push_back(std::move(total));
    columns.push_back(std::move(tilt));
  }
  landed_[route].assign(columns.size(), std::vector<double>(subdomains_[receiver]->ports().loads));
  wiring.spread(columns, landed_[route]);
}

// All that a subdomain needs is sent as soon as it is known, so that no rank waits for another's
// mesh.
void Sweep::carry_guesses(const Guesses& guesses) {
  for (std::size_t k = 0; k < outflows_.size(); ++k) {
    const Outlet& outlet = transfer_.outlets[k];
    for (std::size_t s = 0; s < guesses.size(); ++s)
      members_[outlet.donor].inputs[s].top_up[outlet.crossing] = outflows_[k] * guesses[s][k];
  }
  for (std::size_t k = 0; k < transfer_.routes.size(); ++k) {
    if (!comes_first(transfer_.routes[k].donor, transfer_.routes[k].receiver)) carry(k, &guesses);
  }
}

void Sweep::pool_outputs() {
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

void Sweep::start(std::size_t subdomain, const Guesses& guesses) {
  Member& member = members_[subdomain];
  for (const std::size_t giver : member.awaited) finish(giver);
  for (std::size_t s = 0; s < guesses.size(); ++s) gather_values(subdomain, s, guesses[s]);
  gather_amounts(subdomain);
  if (member.moved) charge(subdomain, "rewind", [](Subdomain& it) { it.rewind(); });
  charge(subdomain, "advance", [&](Subdomain& it) { it.start(step_, member.inputs); });
  member.moved = member.running = true;
}

void Sweep::finish(std::size_t subdomain) {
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
  transfer_.taps.refresh(subdomain, member.outputs);
  for (std::size_t k = 0; k < transfer_.routes.size(); ++k) {
    const Route& route = transfer_.routes[k];
    if (route.donor == subdomain && comes_first(subdomain, route.receiver)) carry(k, nullptr);
  }
}

void Sweep::run(const Guesses& guesses) {
  carry_guesses(guesses);
  for (const std::size_t subdomain : order_) start(subdomain, guesses);
  for (const std::size_t subdomain : order_) finish(subdomain);
  pool_outputs();
}

void Sweep::settle(Guesses& guesses) {
  if (guesses_amounts_) close_amounts(guesses);
  for (const std::size_t subdomain : order_) {
    charge(subdomain, "conclude",
           [&](Subdomain& it) { members_[subdomain].running = it.conclude(); });
    finish(subdomain);
  }
  pool_outputs();
}

void Sweep::close_amounts(Guesses& guesses) {
  for (std::size_t s = 0; s < guesses.size(); ++s) {
    const std::vector<double> truth = image(s, guesses[s]);
    for (std::size_t k = 0; k < truth.size(); ++k) {
      if (guessed_[k].kind == Kind::total || guessed_[k].kind == Kind::tilt)
        guesses[s][k] = truth[k];
    }
  }
  carry_guesses(guesses);
  for (const std::size_t subdomain : order_) {
    if (problem_.subdomains[subdomain].mesh() != nullptr) start(subdomain, guesses);
  }
  for (const std::size_t subdomain : order_) finish(subdomain);
}

std::vector<double> Sweep::image(std::size_t species, std::span<const double> guess) const {
  std::vector<double> result(guessed_.size());
  for (std::size_t k = 0; k < result.size(); ++k) {
    const auto& [kind, subdomain, index] = guessed_[k];
    if (kind == Kind::value) {
      result[k] = read(transfer_.values[subdomain][index], species);
    } else if (step_ < 0) {
      continue;
    } else if (kind == Kind::mismatch) {
      // Carrying a mismatch over shrinks it by about `gain` times itself.
      const Outlet& outlet = transfer_.outlets[index];
      const double gain =
          outflows_[index] / capacity(transfer_.passages[subdomain][outlet.crossing]);
      const double found = read(outlet.senior_tap, species) - read(outlet.junior_tap, species);
      result[k] = guess[k] + (found - guess[k]) / (1 + gain);
    } else {
      const Amounts& released = members_[subdomain].outputs[species].released;
      result[k] = (kind == Kind::total ? released.total : released.tilt)[index] /
                  capacity(transfer_.passages[subdomain][index]);
    }
  }
  return result;
}

}  // namespace poreweave
