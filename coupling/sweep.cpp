#include "coupling/sweep.hpp"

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
      order_(layout.by_rank()),
      members_(subdomains.size()),
      outflows_(transfer_.outlets.size()) {
  // With juniors first, seniors take the very amounts that were given up: every sweep keeps mass.
  if (problem_.coupling.exchange == Exchange::flux || concurrent) std::ranges::reverse(order_);
  for (std::size_t k = 0; k < transfer_.outlets.size(); ++k) {
    guessed_.push_back({Kind::mismatch, transfer_.outlets[k].donor, k});
  }
  for (const std::size_t subdomain : order_) {
    connect(subdomain);
    in_subdomain(problem_.subdomains[subdomain].name,
                 [&] { members_[subdomain].outputs = subdomains[subdomain]->finish(); });
  }
}

bool Sweep::comes_first(std::size_t giver, std::size_t taker) const {
  const bool alike =
      problem_.subdomains[giver].method.index() == problem_.subdomains[taker].method.index();
  return (alike || !concurrent_) &&
         std::ranges::find(order_, giver) < std::ranges::find(order_, taker);
}

void Sweep::connect(std::size_t subdomain) {
  Member& member = members_[subdomain];
  const auto await = [&](std::size_t giver, std::size_t taker) {
    std::vector<std::size_t>& awaited = members_[taker].awaited;
    if (std::ranges::count(awaited, giver) == 0) awaited.push_back(giver);
  };
  for (const Tap& tap : transfer_.values[subdomain]) {
    if (comes_first(tap.subdomain, subdomain)) {
      await(tap.subdomain, subdomain);
      member.value_unknowns.push_back(fresh);
    } else {
      guessed_.push_back({Kind::value, subdomain, member.value_unknowns.size()});
      member.value_unknowns.push_back(guessed_.size() - 1);
    }
  }
  for (const Passage& passage : transfer_.passages[subdomain]) {
    const std::size_t crossing = member.total_unknowns.size();
    member.total_unknowns.push_back(fresh);
    for (const LoadShare& share : passage.deposit.shares) {
      if (comes_first(subdomain, share.receiver)) {
        await(subdomain, share.receiver);
      } else if (member.total_unknowns[crossing] == fresh) {
        member.total_unknowns[crossing] = guessed_.size();
        guessed_.insert(guessed_.end(),
                        {{Kind::total, subdomain, crossing}, {Kind::tilt, subdomain, crossing}});
      }
    }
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
                             [&](const Tap& tap) { return read(tap, s); });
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

void Sweep::gather_amounts(std::size_t subdomain, std::size_t species,
                           std::span<const double> guess) {
  StepInput& input = members_[subdomain].inputs[species];
  std::ranges::fill(input.loads.total, 0);
  std::ranges::fill(input.loads.tilt, 0);
  const auto land = [&](const Passage& passage, double total, double tilt) {
    for (const auto& [receiver, load, share] : passage.deposit.shares) {
      if (receiver != subdomain) continue;
      input.loads.total[load] += share * total;
      input.loads.tilt[load] += share * tilt;
    }
  };
  for (std::size_t k = 0; k < outflows_.size(); ++k) {
    const Outlet& outlet = transfer_.outlets[k];
    if (outlet.donor == subdomain) input.top_up[outlet.crossing] = outflows_[k] * guess[k];
    land(transfer_.passages[outlet.donor][outlet.crossing], -outflows_[k] * guess[k], 0);
  }
  for (std::size_t donor = 0; donor < members_.size() && !input.loads.total.empty(); ++donor) {
    const bool known = comes_first(donor, subdomain);
    for (std::size_t k = 0; k < transfer_.passages[donor].size(); ++k) {
      const Passage& passage = transfer_.passages[donor][k];
      const Amounts& released = output(donor, species).released;
      if (const std::size_t unknown = members_[donor].total_unknowns[k];
          !known && unknown != fresh) {
        land(passage, capacity(passage) * guess[unknown], capacity(passage) * guess[unknown + 1]);
      } else if (known) {
        land(passage, released.total[k], released.tilt[k]);
      }
    }
  }
}

void Sweep::start(std::size_t subdomain, const Guesses& guesses) {
  Member& member = members_[subdomain];
  for (const std::size_t giver : member.awaited) finish(giver);
  for (std::size_t s = 0; s < guesses.size(); ++s) {
    gather_values(subdomain, s, guesses[s]);
    gather_amounts(subdomain, s, guesses[s]);
  }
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
}

void Sweep::run(const Guesses& guesses) {
  for (const std::size_t subdomain : order_) start(subdomain, guesses);
  for (const std::size_t subdomain : order_) finish(subdomain);
}

void Sweep::settle(Guesses& guesses) {
  if (std::ranges::find(guessed_, Kind::total, &Guessed::kind) != guessed_.end())
    close_amounts(guesses);
  for (const std::size_t subdomain : order_) {
    charge(subdomain, "conclude",
           [&](Subdomain& it) { members_[subdomain].running = it.conclude(); });
    finish(subdomain);
  }
}

void Sweep::close_amounts(Guesses& guesses) {
  for (std::size_t s = 0; s < guesses.size(); ++s) {
    const std::vector<double> truth = image(s, guesses[s]);
    for (std::size_t k = 0; k < truth.size(); ++k) {
      if (guessed_[k].kind == Kind::total || guessed_[k].kind == Kind::tilt)
        guesses[s][k] = truth[k];
    }
  }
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
      const double found = read(outlet.senior_value, species) - read(outlet.junior_value, species);
      result[k] = guess[k] + (found - guess[k]) / (1 + gain);
    } else {
      const Amounts& released = output(subdomain, species).released;
      result[k] = (kind == Kind::total ? released.total : released.tilt)[index] /
                  capacity(transfer_.passages[subdomain][index]);
    }
  }
  return result;
}

}  // namespace poreweave
