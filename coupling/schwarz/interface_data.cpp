#include "coupling/schwarz/interface_data.hpp"

#include "core/assert.hpp"
#include "coupling/schwarz/value_limiter.hpp"

namespace poreweave {

InterfaceData::InterfaceData(const TransportProblem& problem, const Clock& clock,
                             const Layout& layout, const Interfaces& interfaces, Mappings mappings,
                             Exchange exchange, bool concurrent,
                             std::span<const SamplePoint> probes)
    : clock_(clock),
      problem_(problem),
      limiter_groups_(problem.limiter_groups()),
      mappings_(std::move(mappings)),
      penalty_(problem, clock, layout, interfaces, mappings_),
      order_(layout, exchange, concurrent),
      unknowns_(interfaces, mappings_, order_, penalty_.outlets()),
      outputs_(interfaces.size()),
      loads_(mappings_.conservative.size()) {
  for (const SamplePoint& probe : probes) probes_.push_back(mappings_.samples.add(probe));
  mappings_.samples.connect(layout, interfaces, problem_.species.size());
  for (const Interface* interface : interfaces) {
    const CouplingMesh& mesh = interface->coupling_mesh();
    const std::vector<double> values(mesh.dirichlet_points.size());
    const std::vector<double> loads(mesh.loads);
    inputs_.emplace_back(
        problem_.species.size(),
        StepInput{values, values, {loads, loads}, std::vector<double>(mesh.flux_points.size())});
  }
}

std::vector<std::vector<double>> InterfaceData::probes() const {
  std::vector<std::vector<double>> values(probes_.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    for (std::size_t s = 0; s < problem_.species.size(); ++s)
      values[k].push_back(mappings_.samples.read(probes_[k], s));
  }
  return values;
}

SteadyLinks InterfaceData::steady_links(double t) {
  SteadyLinks links;
  const std::vector<Weights> weights = mappings_.samples.weights();
  const auto add = [&](const SteadyLinks::Item& to, std::size_t sample, double factor,
                       std::vector<SteadyLinks::Link>& list) {
    for (const auto& [unknown, weight] : weights[sample])
      list.push_back({to, {mappings_.samples[sample].subdomain, unknown}, factor * weight});
  };
  for (std::size_t k = 0; k < mappings_.values.size(); ++k) {
    for (std::size_t point = 0; const std::size_t sample : mappings_.values[k])
      add({k, point++}, sample, 1, links.values);
  }
  for (const ConservativeMapping& mapping : mappings_.conservative) {
    mapping.matrix.for_each_weight([&](std::size_t point, const Weight& load) {
      links.amounts.push_back({{mapping.receiver, load.index}, {mapping.donor, point}, load.value});
    });
  }
  penalty_.update_volumes(t);
  for (const Outlet& outlet : penalty_.outlets()) {
    const double rate = outlet.volume / clock_.step();
    add({outlet.subdomain, outlet.flux_point}, outlet.coarse_sample, rate, links.penalties);
    add({outlet.subdomain, outlet.flux_point}, outlet.fine_sample, -rate, links.penalties);
  }
  return links;
}

void InterfaceData::set_donor_values(std::size_t subdomain, std::span<const StepOutput> outputs) {
  std::vector<std::span<const double>> columns;
  for (const StepOutput& output : outputs) columns.emplace_back(output.donors);
  mappings_.samples.refresh(subdomain, columns);
}

void InterfaceData::begin_step(long step) {
  for (std::size_t subdomain = 0; subdomain < inputs_.size(); ++subdomain) {
    for (std::size_t s = 0; s < problem_.species.size(); ++s) {
      std::ranges::transform(mappings_.values[subdomain], inputs_[subdomain][s].value_start.begin(),
                             [&](std::size_t sample) { return mappings_.samples.read(sample, s); });
    }
  }
  if (!std::exchange(stepped_, true) || problem_.flow_varies_in_time())
    penalty_.update_volumes(clock_.time(static_cast<double>(step) + 0.5));
}

void InterfaceData::set_bounds(std::span<const Bounds> bounds) {
  PW_ASSERT(bounds.empty() || bounds.size() == problem_.species.size());
  for (std::vector<StepInput>& inputs : inputs_) {
    for (std::size_t s = 0; s < inputs.size(); ++s)
      inputs[s].bounds = bounds.empty() ? Bounds{} : bounds[s];
  }
}

void InterfaceData::send_guesses(const Guesses& guesses) {
  PW_ASSERT(guesses.size() == problem_.species.size());
  for (std::size_t k = 0; k < penalty_.outlets().size(); ++k) {
    const Outlet& outlet = penalty_.outlets()[k];
    for (std::size_t s = 0; s < guesses.size(); ++s)
      inputs_[outlet.subdomain][s].penalty[outlet.flux_point] = outlet.volume * guesses[s][k];
  }
  for (std::size_t k = 0; k < loads_.size(); ++k) {
    const ConservativeMapping& mapping = mappings_.conservative[k];
    if (!order_.precedes(mapping.donor, mapping.receiver)) map_amounts(k, &guesses);
  }
}

std::span<const StepInput> InterfaceData::inputs(std::size_t subdomain, const Guesses& guesses) {
  const std::vector<std::size_t>& unknown = unknowns_.of_values(subdomain);
  for (std::size_t s = 0; s < guesses.size(); ++s) {
    StepInput& input = inputs_[subdomain][s];
    for (std::size_t k = 0; k < unknown.size(); ++k) {
      input.value_end[k] = unknown[k] == InterfaceUnknowns::none
                               ? mappings_.samples.read(mappings_.values[subdomain][k], s)
                               : guesses[s][unknown[k]];
    }
    const auto add_up = [&](std::size_t column, std::vector<double>& sums) {
      std::ranges::fill(sums, 0);
      for (std::size_t k = 0; k < loads_.size(); ++k) {
        if (mappings_.conservative[k].receiver == subdomain)
          std::ranges::transform(sums, loads_[k][column], sums.begin(), std::plus{});
      }
    };
    add_up(2 * s, input.loads.total);
    add_up(2 * s + 1, input.loads.first_moment);
  }
  if (!unknown.empty()) limit_values(limiter_groups_, inputs_[subdomain]);
  return inputs_[subdomain];
}

void InterfaceData::set_outputs(std::size_t subdomain, std::span<const StepOutput> outputs) {
  PW_ASSERT(stepped_ && outputs.size() == problem_.species.size());
  outputs_[subdomain] = outputs;
  set_donor_values(subdomain, outputs);
  for (std::size_t k = 0; k < loads_.size(); ++k) {
    const ConservativeMapping& mapping = mappings_.conservative[k];
    if (mapping.donor == subdomain && order_.precedes(subdomain, mapping.receiver))
      map_amounts(k, nullptr);
  }
}

void InterfaceData::map_amounts(std::size_t mapping, const Guesses* guesses) {
  const auto& [donor, receiver, matrix] = mappings_.conservative[mapping];
  const std::vector<std::size_t>& unknown = unknowns_.of_totals(donor);
  std::vector<std::vector<double>> columns;
  for (std::size_t s = 0; s < problem_.species.size(); ++s) {
    std::vector<double> total(unknown.size());
    std::vector<double> first_moment(unknown.size());
    for (std::size_t k = 0; k < unknown.size(); ++k) {
      if (guesses == nullptr) {
        total[k] = outputs_[donor][s].released.total[k];
        first_moment[k] = outputs_[donor][s].released.first_moment[k];
      } else if (unknown[k] != InterfaceUnknowns::none) {
        total[k] = penalty_.capacity(donor, k) * (*guesses)[s][unknown[k]];
        first_moment[k] = penalty_.capacity(donor, k) * (*guesses)[s][unknown[k] + 1];
      }
      total[k] -= inputs_[donor][s].penalty[k];
    }
    columns.push_back(std::move(total));
    columns.push_back(std::move(first_moment));
  }
  loads_[mapping].assign(columns.size(),
                         std::vector<double>(inputs_[receiver][0].loads.total.size()));
  matrix.spread(columns, loads_[mapping]);
}

std::vector<double> InterfaceData::mapped(std::size_t species,
                                          std::span<const double> guess) const {
  PW_ASSERT(!stepped_ || guess.size() == unknowns_.size());
  using enum InterfaceUnknown::Kind;
  const auto read = [&](std::size_t sample) { return mappings_.samples.read(sample, species); };
  std::vector<double> result(unknowns_.size());
  for (std::size_t k = 0; k < result.size(); ++k) {
    const auto& [kind, subdomain, index, at] = unknowns_[k];
    if (kind == value) {
      result[k] = read(mappings_.values[subdomain][index]);
    } else if (!stepped_) {
      continue;
    } else if (kind == penalty) {
      // The penalty shrinks the jump by about `gain` times itself, which is taken implicitly.
      const Outlet& outlet = penalty_.outlets()[index];
      const double gain = outlet.volume / penalty_.capacity(subdomain, outlet.flux_point);
      const double jump = read(outlet.coarse_sample) - read(outlet.fine_sample);
      result[k] = guess[k] + (jump - guess[k]) / (1 + gain);
    } else {
      const Amounts& released = outputs_[subdomain][species].released;
      result[k] = (kind == total ? released.total : released.first_moment)[index] /
                  penalty_.capacity(subdomain, index);
    }
  }
  return result;
}

}  // namespace poreweave
