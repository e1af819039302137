#include "coupling/mortar/robin_exchange.hpp"

#include <numbers>

#include "coupling/schwarz/value_limiter.hpp"

namespace poreweave {
namespace {

template <class Value>
InterfaceValues by_face(const Interfaces& interfaces, const Value& value) {
  InterfaceValues all(interfaces.size());
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (const RobinFace& face : interfaces[k]->coupling_mesh().robin_faces)
      all[k].push_back(value(k, face));
  }
  return all;
}

/// The capacity B of a unit area, which is a length: twice the amount that a face takes in a step
/// while its value rises linearly by 1. That amount is diffusion across half a cell, D Δt / h, in
/// series with (4/3) √(D Δt / π) into a half-space.
double capacity(double diffusivity, double spacing, double step) {
  const double spread = diffusivity * step;
  return 2 / (spacing / spread + 0.75 / std::sqrt(spread / std::numbers::pi));
}

/// The drain of a load (see RobinTerms), from the rates P that it gives to the windows and R that
/// it gets from them. Each exchange multiplies an error at the load by B (K + g) / K², where
///   p = Δt (P - R) / 4   is what the mesh's advection takes off the load's diagonal,
///   g = Δt drain / 2     is what the drain adds to it, and
///   K ≥ B + g - p        is that diagonal.
/// The drain keeps that factor below 1, even where a cut cell has next to no volume.
double stable_drain(double drained, double fed, double capacity, double step) {
  const double p = std::max(0.0, step * (drained - fed) / 4);
  return std::max(drained, 2 * (p + std::sqrt(capacity * p)) / step);
}

}  // namespace

RobinExchange::RobinExchange(const TransportProblem& problem, const Clock& clock,
                             const Layout& layout, const Interfaces& interfaces,
                             InterfaceData& data, const Mortar& of_flow)
    : clock_(clock),
      layout_(layout),
      data_(data),
      mortar_(of_flow.monotone()),
      entering_(by_face(
          interfaces, [](std::size_t, const RobinFace& face) { return std::max(face.flow, 0.0); })),
      drained_(mortar_.spread(entering_)),
      fed_(mortar_.spread(
          by_face(interfaces,
                  [](std::size_t, const RobinFace& face) { return std::max(-face.flow, 0.0); }))),
      expected_(problem.species.size(), fed_),
      starts_(expected_.size()),
      given_(expected_.size()) {
  const InterfaceValues inflows =
      by_face(interfaces, [](std::size_t, const RobinFace& face) { return face.flow; });
  const InterfaceValues charged = mortar_.spread(inflows);
  surplus_ = of_flow.spread(inflows);
  for_each_load([&](std::size_t k, std::size_t i) { surplus_[k][i] -= charged[k][i]; });
  for (const Species& species : problem.species) {
    const InterfaceValues& capacities = capacities_.emplace_back(
        mortar_.spread(by_face(interfaces, [&](std::size_t k, const RobinFace& face) {
          const double spacing = layout[k].spacing;
          return face.area *
                 capacity(species.diffusivity(face.at - spacing / 2 * side_normal(face.side)),
                          spacing, clock.step());
        })));

    InterfaceValues& drains = drains_.emplace_back(drained_);
    for_each_load([&](std::size_t k, std::size_t i) {
      drains[k][i] = stable_drain(drained_[k][i], fed_[k][i], capacities[k][i], clock.step());
    });
  }
}

template <class Visit>
void RobinExchange::for_each_load(const Visit& visit) const {
  for (std::size_t k = 0; k < drained_.size(); ++k) {
    for (std::size_t i = 0; i < drained_[k].size(); ++i) visit(k, i);
  }
}

void RobinExchange::add_terms(std::size_t subdomain, InterfaceTerms& terms) const {
  if (!mortar_.has_loads(subdomain)) return;
  for (std::size_t s = 0; s < capacities_.size(); ++s)
    terms.robin.push_back({drains_[s][subdomain], capacities_[s][subdomain]});
  terms.surplus.resize(surplus_[subdomain].size());
  std::ranges::transform(terms.surplus, surplus_[subdomain], terms.surplus.begin(), std::plus{});
}

// These are the terms of `correct_meshes`, with the meshes' own values in place of predicted ones.
void RobinExchange::add_steady_links(SteadyLinks& links) const {
  for (const std::size_t window : layout_.windows()) {
    for (std::size_t face = 0; face < entering_[window].size(); ++face) {
      links.carried.push_back({{window, face}, {window, face}, entering_[window][face]});
      for (std::size_t mesh = 0; mesh < drained_.size(); ++mesh) {
        for (const auto& [load, weight] : mortar_.face_weights(window, face, mesh)) {
          links.values.push_back({{window, face}, {mesh, load}, weight});
          links.amounts.push_back({{mesh, load}, {window, face}, weight});
        }
      }
    }
  }
  for_each_load([&](std::size_t k, std::size_t i) {
    if (drained_[k][i] != 0) links.drains.push_back({{k, i}, {k, i}, drained_[k][i]});
  });
}

std::vector<double> RobinExchange::means(Outputs outputs, std::size_t species,
                                         std::vector<double> StepOutput::* values) const {
  std::vector<std::span<const double>> by_subdomain;
  for (const std::span<const StepOutput> output : outputs)
    by_subdomain.emplace_back(output[species].*values);
  return mortar_.from_meshes(by_subdomain);
}

void RobinExchange::start(Outputs outputs) {
  for (std::size_t s = 0; s < expected_.size(); ++s)
    for_each_load([&](std::size_t k, std::size_t i) {
      expected_[s][k][i] = uniform_rate(s, k, i) * outputs[k][s].robin_ends[i];
    });
}

void RobinExchange::inherit(const RobinExchange& earlier, Outputs outputs) {
  for (std::size_t s = 0; s < expected_.size(); ++s) {
    for_each_load([&](std::size_t k, std::size_t i) {
      expected_[s][k][i] +=
          earlier.expected_[s][k][i] - earlier.uniform_rate(s, k, i) * outputs[k][s].robin_ends[i];
    });
  }
}

void RobinExchange::predict_meshes(Outputs outputs) {
  for (std::size_t s = 0; s < expected_.size(); ++s) {
    starts_[s] = means(outputs, s, &StepOutput::robin_ends);
    for (std::size_t k = 0; k < outputs.size(); ++k) {
      data_.held_inputs(k)[s].robin_foreseen.assign(expected_[s][k].size(), 0);
      data_.held_inputs(k)[s].robin_rates = expected_[s][k];
    }
  }
}

// A face's value is linear in time, with the mean and the end value that the meshes gave. Where an
// end of that line is out of bounds, it is drawn towards the value at the exchange's start.
void RobinExchange::feed_windows(Outputs outputs, std::span<const Bounds> bounds) {
  // By species: the faces' values before the exchange, and at the two ends of the line.
  std::vector<std::array<InterfaceValues, 3>> values;
  for (std::size_t s = 0; s < expected_.size(); ++s) {
    given_[s] = means(outputs, s, &StepOutput::robin_means);
    const std::vector<double> last = means(outputs, s, &StepOutput::robin_ends);
    std::vector<double> first(last.size());
    std::ranges::transform(given_[s], last, first.begin(),
                           [](double mean, double end) { return 2 * mean - end; });
    values.push_back(
        {mortar_.to_faces(starts_[s]), mortar_.to_faces(first), mortar_.to_faces(last)});
  }
  data_.set_bounds(bounds);
  for (const std::size_t window : layout_.windows()) {
    const std::span<StepInput> inputs = data_.held_inputs(window);
    for (const int end : {1, 2}) {
      for (std::size_t s = 0; s < inputs.size(); ++s) {
        inputs[s].value_start = values[s][0][window];
        inputs[s].value_end = values[s][end][window];
      }
      limit_values(data_.limiter_groups(), inputs);
      for (std::size_t s = 0; s < inputs.size(); ++s) values[s][end][window] = inputs[s].value_end;
    }
    for (std::size_t s = 0; s < inputs.size(); ++s) inputs[s].value_start = values[s][1][window];
  }
}

// Fluid that leaves a mesh takes each load's own value with it, which is upwinding. The rest of the
// faces' amounts is spread.
void RobinExchange::correct_meshes(Outputs outputs) {
  for (std::size_t s = 0; s < expected_.size(); ++s) {
    InterfaceValues rates = mortar_.to_faces(given_[s]);
    for (const std::size_t k : layout_.windows()) {
      for (std::size_t face = 0; face < rates[k].size(); ++face)
        rates[k][face] = entering_[k][face] * rates[k][face] +
                         outputs[k][s].released.total[face] / clock_.step();
    }
    const InterfaceValues spread = mortar_.spread(rates);
    for_each_load([&](std::size_t k, std::size_t i) {
      StepInput& input = data_.held_inputs(k)[s];
      input.robin_foreseen[i] = outputs[k][s].robin_taken[i];
      input.robin_rates[i] = spread[k][i] - drained_[k][i] * outputs[k][s].robin_means[i];
    });
  }
}

double RobinExchange::error(Outputs outputs, std::size_t species) const {
  const std::vector<double> found = means(outputs, species, &StepOutput::robin_means);
  double largest = 0;
  for (std::size_t node = 0; node < found.size(); ++node)
    largest = std::max(largest, std::abs(found[node] - given_[species][node]));
  return largest;
}

void RobinExchange::commit(Outputs outputs) {
  for (std::size_t s = 0; s < expected_.size(); ++s) {
    for_each_load([&](std::size_t k, std::size_t i) {
      const StepInput& input = data_.held_inputs(k)[s];
      const StepOutput& output = outputs[k][s];
      expected_[s][k][i] = input.robin_rates[i] + drains_[s][k][i] * output.robin_means[i] -
                           (output.robin_taken[i] - input.robin_foreseen[i]) / clock_.step();
    });
  }
}

}  // namespace poreweave
