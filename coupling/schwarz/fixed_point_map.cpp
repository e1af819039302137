#include "coupling/schwarz/fixed_point_map.hpp"

#include <fmt/format.h>
#include <ranges>

#include "core/error.hpp"
#include "core/stopwatch.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

Point first_bad_place(FieldView& fields, std::size_t species) {
  const std::vector<double> values = fields.get(species)();
  const auto worst = std::ranges::max_element(
      values, {}, [](double value) { return std::isfinite(value) ? std::abs(value) : HUGE_VAL; });
  return fields.positions()[worst - values.begin()];
}

}  // namespace

FixedPointMap::FixedPointMap(const TransportProblem& problem, const Layout& layout,
                             const Subdomains& subdomains, InterfaceData& data)
    : problem_(problem),
      layout_(layout),
      subdomains_(subdomains),
      data_(data),
      members_(subdomains.size()),
      outputs_(subdomains.size()) {
  read_states();
}

void FixedPointMap::read_states() {
  for (const std::size_t k : layout_.coarse_to_fine()) {
    in_subdomain(layout_[k].name, [&] { outputs_[k] = subdomains_[k]->stepping().wait(); });
    data_.set_donor_values(k, outputs_[k]);
  }
  sums_ = sum_over_ranks(outputs_, problem_.boundaries.size());
}

template <class Work>
void FixedPointMap::timed(std::size_t subdomain, const char* phase, const Work& work) {
  const std::string& name = layout_[subdomain].name;
  const TraceRange range(name + ": " + phase);
  const Stopwatch clock;
  in_subdomain(name, [&] { work(subdomains_[subdomain]->stepping()); });
  members_[subdomain].seconds += clock.seconds();
}

std::vector<double> FixedPointMap::collect_seconds() {
  std::vector<double> seconds;
  for (Member& member : members_) seconds.push_back(std::exchange(member.seconds, 0));
  const std::vector<double> all = ranks::gather_alike(seconds);
  for (std::size_t k = 0; k < all.size(); ++k)
    seconds[k % seconds.size()] = std::max(seconds[k % seconds.size()], all[k]);
  return seconds;
}

void FixedPointMap::begin_step(long step) {
  step_ = step;
  for (std::size_t k = 0; k < members_.size(); ++k) {
    members_[k].moved = false;
    if (members_.size() > 1) timed(k, "save", [](Stepping& it) { it.save(); });
  }
  data_.begin_step(step);
}

void FixedPointMap::begin(std::size_t subdomain, const Guesses& guesses) {
  Member& member = members_[subdomain];
  for (const std::size_t donor : data_.unknowns().awaited(subdomain)) wait(donor);
  const std::span<const StepInput> inputs = data_.inputs(subdomain, guesses);
  if (member.moved) timed(subdomain, "rewind", [](Stepping& it) { it.restore(); });
  timed(subdomain, "advance", [&](Stepping& it) { it.begin(step_, inputs); });
  member.moved = member.running = true;
}

void FixedPointMap::wait(std::size_t subdomain) {
  if (!std::exchange(members_[subdomain].running, false)) return;
  timed(subdomain, "wait", [&](Stepping& it) {
    outputs_[subdomain] = it.wait();
    for (std::size_t s = 0; s < problem_.species.size(); ++s) {
      if (std::isfinite(outputs_[subdomain][s].totals.mass)) continue;
      throw RunError(fmt::format("species \"{}\" is not finite at {} by t = {:g}",
                                 problem_.species[s].name,
                                 to_string(first_bad_place(subdomains_[subdomain]->fields(), s)),
                                 data_.clock().time(static_cast<double>(step_ + 1))));
    }
  });
  data_.set_outputs(subdomain, outputs_[subdomain]);
}

bool FixedPointMap::needs_limiter(std::span<const Bounds> bounds) const {
  for (std::size_t s = 0; s < bounds.size(); ++s) {
    for (const std::size_t k : data_.order()) {
      const Totals& totals = sums_[s][k].totals;
      if (totals.min <= totals.max &&
          (bounds[s].violated_by(totals.min) || bounds[s].violated_by(totals.max)))
        return true;
    }
  }
  return std::ranges::any_of(bounds, &Bounds::limits) &&
         ranks::any(std::ranges::any_of(data_.order(), [&](std::size_t k) {
           return subdomains_[k]->stepping().may_hide_extremes();
         }));
}

void FixedPointMap::run(const Guesses& guesses, std::span<const Bounds> bounds) {
  data_.set_bounds(bounds);
  data_.send_guesses(guesses);
  for (const std::size_t k : data_.order()) begin(k, guesses);
  for (const std::size_t k : data_.order()) wait(k);
  sums_ = sum_over_ranks(outputs_, problem_.boundaries.size());
}

void FixedPointMap::run_windows() {
  for (const std::size_t k : layout_.windows()) begin(k, {});
  for (const std::size_t k : layout_.windows()) wait(k);
}

void FixedPointMap::commit(Guesses& guesses) {
  if (data_.unknowns().has_amounts()) correct_amounts(guesses);
  for (const std::size_t k : layout_.coarse_to_fine() | std::views::reverse) {
    timed(k, "commit", [&](Stepping& it) { members_[k].running = it.commit(); });
    wait(k);
  }
  sums_ = sum_over_ranks(outputs_, problem_.boundaries.size());
}

void FixedPointMap::correct_amounts(Guesses& guesses) {
  using enum InterfaceUnknown::Kind;
  for (std::size_t s = 0; s < guesses.size(); ++s) {
    const std::vector<double> truth = data_.mapped(s, guesses[s]);
    for (std::size_t k = 0; k < truth.size(); ++k) {
      const auto kind = data_.unknowns()[k].kind;
      if (kind == total || kind == first_moment) guesses[s][k] = truth[k];
    }
  }
  data_.send_guesses(guesses);
  for (const std::size_t k : data_.order()) {
    if (!layout_[k].asynchronous) begin(k, guesses);
  }
  for (const std::size_t k : data_.order()) wait(k);
}

}  // namespace poreweave
