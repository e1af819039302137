#include "coupling/mappings.hpp"

namespace poreweave {
namespace {

Tap value_tap(const Layout& layout, std::size_t receiver, const ValuePoint& point) {
  auto donor = layout.other_holder(receiver, layout.past(point.at, point.outward));
  if (!donor) donor = layout.other_holder(receiver, point.at);
  const SubdomainSettings& taker = layout.problem().subdomains[receiver];
  return {donor.value(), point.at, taker.mesh() != nullptr ? taker.spacing : 0};
}

double spreading_depth(const Problem& problem, const Passage& passage) {
  const Deposit& deposit = passage.deposit;
  const SubdomainSettings& receiver = problem.subdomains[deposit.receiver];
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

Transfer build_transfer(const Layout& layout, const Subdomains& subdomains) {
  const Problem& problem = layout.problem();
  const std::vector<double> times = problem.sample_times(problem.flow_varies_in_time());
  Transfer transfer;
  for (std::size_t index = 0; index < subdomains.size(); ++index) {
    const Ports& ports = subdomains[index]->ports();
    std::vector<std::size_t>& taps = transfer.values.emplace_back();
    for (const ValuePoint& point : ports.value_points)
      taps.push_back(transfer.taps.add(value_tap(layout, index, point)));

    std::vector<Passage>& passages = transfer.passages.emplace_back();
    const std::vector<Deposit> deposits = find_deposits(layout, subdomains, index, transfer.routes);
    for (const Crossing& crossing : ports.crossings) {
      Passage passage{deposits[passages.size()]};
      const Deposit& deposit = passage.deposit;
      passage.area = std::max(dot(crossing.area, deposit.normal), 0.1 * norm(crossing.area));
      passage.flow = crossing.flow;
      passage.depth = spreading_depth(problem, passage);
      if (std::ranges::any_of(times,
                              [&](double t) { return outflow_volume(problem, passage, t) > 0; })) {
        transfer.outlets.push_back({index, passages.size(),
                                    transfer.taps.add({deposit.receiver, deposit.centre}),
                                    transfer.taps.add({index, deposit.centre})});
      }
      passages.push_back(passage);
    }
  }
  return transfer;
}

}  // namespace poreweave
