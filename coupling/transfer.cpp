#include "coupling/transfer.hpp"

#include <fmt/format.h>

#include "core/error.hpp"

namespace poreweave {
namespace {

/// From the nearest fluid, however far: a mesh's node may lie deep in one of a lattice's grains.
Tap tap_near(const Layout& layout, Watchlist& watchlist, std::size_t subdomain, const Point& at) {
  double reach = 2 * layout.tolerance();
  while (reach < 64 * norm(layout.bounds().size())) {
    if (auto tap = watchlist.tap(subdomain, at, reach)) return std::move(*tap);
    reach *= 16;
  }
  throw InputError(layout.problem().subdomains[subdomain].origin,
                   fmt::format("it has no value to give at {}", to_string(at)));
}

Tap value_tap(const Layout& layout, Watchlist& watchlist, std::size_t receiver,
              const ValuePoint& point) {
  auto donor = layout.other_holder(receiver, layout.past(point.at, point.outward));
  if (!donor) donor = layout.other_holder(receiver, point.at);
  const SubdomainSettings& taker = layout.problem().subdomains[receiver];
  auto average = taker.mesh() != nullptr
                     ? watchlist.pore_average(donor.value(), point.at, taker.spacing)
                     : std::nullopt;
  return average ? std::move(*average) : tap_near(layout, watchlist, donor.value(), point.at);
}

double spreading_depth(const Problem& problem, const Passage& passage) {
  const Deposit& deposit = passage.deposit;
  const SubdomainSettings& receiver = problem.subdomains[deposit.shares[0].receiver];
  const double cell =
      receiver.spacing / (receiver.mesh() != nullptr ? 2 * receiver.mesh()->order : 2);
  double diffusivity = 0;
  for (const Species& species : problem.species) {
    diffusivity = std::max(diffusivity, species.diffusivity(deposit.centre));
  }
  if (diffusivity == 0) return cell;
  const double against = outflow_volume(problem, passage, 0) / (passage.area * problem.step());
  return std::max(cell, 1 / (1 / std::sqrt(diffusivity * problem.step()) + against / diffusivity));
}

}  // namespace

double outflow_volume(const Problem& problem, const Passage& passage, double t) {
  if (problem.fluid) return std::max(passage.flow, 0.0) * problem.step();
  const Point velocity = problem.velocity_at(passage.deposit.centre, t);
  const double speed = dot(velocity, passage.deposit.normal);
  return speed > 1e-9 * norm(velocity) ? speed * passage.area * problem.step() : 0;
}

Transfer build_transfer(const Layout& layout, const Subdomains& subdomains, Watchlist& watchlist) {
  const Problem& problem = layout.problem();
  const std::vector<double> times = problem.sample_times(problem.flow_varies_in_time());
  Transfer transfer;
  for (std::size_t index = 0; index < subdomains.size(); ++index) {
    const Ports& ports = subdomains[index]->ports();
    std::vector<Tap>& taps = transfer.values.emplace_back();
    for (const ValuePoint& point : ports.value_points)
      taps.push_back(value_tap(layout, watchlist, index, point));

    std::vector<Passage>& passages = transfer.passages.emplace_back();
    const Depositor depositor(layout, subdomains, index);
    for (const Crossing& crossing : ports.crossings) {
      Passage passage{depositor.deposit(crossing)};
      const Deposit& deposit = passage.deposit;
      passage.area = std::max(dot(crossing.area, deposit.normal), 0.1 * norm(crossing.area));
      passage.flow = crossing.flow;
      passage.depth = spreading_depth(problem, passage);
      if (std::ranges::any_of(times,
                              [&](double t) { return outflow_volume(problem, passage, t) > 0; })) {
        const std::size_t senior = std::ranges::max(deposit.shares, {}, &LoadShare::share).receiver;
        transfer.outlets.push_back({index, passages.size(),
                                    tap_near(layout, watchlist, senior, deposit.centre),
                                    tap_near(layout, watchlist, index, deposit.centre)});
      }
      passages.push_back(std::move(passage));
    }
  }
  return transfer;
}

}  // namespace poreweave
