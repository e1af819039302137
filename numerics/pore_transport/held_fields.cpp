#include "numerics/pore_transport/held_fields.hpp"

#include <cstring>

#include "core/assert.hpp"

namespace poreweave {
namespace {

class HeldFields final : public LatticeEngine {
 public:
  explicit HeldFields(const LatticePlan& plan)
      : plan_(plan), donors_(plan.coefficients.species.size()) {
    const std::vector<Point> positions = plan.topology.positions();
    for (const SpeciesCoefficients& own : plan.coefficients.species) {
      std::vector<double>& values = values_.emplace_back();
      for (const Point& x : positions) {
        const CellSample sample = sample_at(own.initial_samples, values.size(), x);
        values.push_back(sample.factor * own.initial(sample.at));
      }
    }
  }

  void suspend(double /*t*/) override {}
  void expect_new_pores() override {}
  void set_flow() override {}
  void resume(double /*t*/) override {}

  void set_field(std::size_t species, std::span<const double> values) override {
    PW_ASSERT(values.size() == values_[species].size());
    std::ranges::copy(values, values_[species].begin());
  }

  std::vector<double> read_nodes(std::size_t species,
                                 const std::vector<std::uint32_t>& nodes) override {
    const std::vector<double> amounts = sorbed(species);
    std::vector<double> rows;
    for (const std::uint32_t node : nodes)
      rows.insert(rows.end(), {values_[species][node], amounts.empty() ? 0 : amounts[node]});
    return rows;
  }

  void set_geometry(const NodeTransfer& transfer) override {
    for (std::size_t s = 0; s < values_.size(); ++s) {
      std::vector<double> values;
      for (const std::int32_t source : transfer.sources)
        values.push_back(source >= 0 ? values_[s][source]
                                     : transfer.rows[s][(-1 - source) * plan_.row_length()]);
      values_[s] = std::move(values);
    }
  }

  EngineOutput output(std::size_t species) override {
    donors_[species].clear();
    for (const std::uint32_t node : plan_.donors)
      donors_[species].push_back(values_[species][node]);
    return {donors_[species], {}, {}, {}, 0, totals(values_[species]), totals(sorbed(species))};
  }

  StoredLattice stored() override {
    StoredLattice all{1, &parity_, {}, [] {}};
    for (std::vector<double>& values : values_) {
      all.species.emplace_back().populations.push_back(
          {values.size(), sizeof(double),
           [&](std::span<std::byte> to) { std::memcpy(to.data(), values.data(), to.size()); },
           [&](std::span<const std::byte> from) {
             std::memcpy(values.data(), from.data(), from.size());
           }});
    }
    return all;
  }

  Snapshot snapshot(std::size_t species, int direction) override {
    return snapshot_of(direction < 0 ? values_[species] : std::vector<double>{});
  }

  std::vector<double> sorbed(std::size_t species) override {
    const auto& sorption = plan_.coefficients.species[species].sorption;
    if (!sorption) return {};
    std::vector<double> amounts = sorption->capacity.at(plan_.topology.positions(), 0);
    std::ranges::transform(amounts, values_[species], amounts.begin(), std::multiplies{});
    return amounts;
  }

  // A steady lattice takes no steps, so the rest do nothing.
  EngineInput input(std::size_t /*species*/) override { return {}; }
  [[nodiscard]] bool has_domain_of_dependence() const override { return false; }
  void advance(double /*from*/, double /*to*/, bool /*interface_only*/) override {}
  std::span<const Totals> wall_totals() override { return {}; }
  std::vector<double> wall_extents() override { return {}; }
  std::optional<std::size_t> failed_node() override { return {}; }
  void save() override {}
  void restore() override {}

 private:
  [[nodiscard]] Totals totals(std::span<const double> values) const {
    Totals sum;
    for (std::size_t node = 0; node < values.size(); ++node)
      sum = sum + Totals::of(values[node], plan_.boundary_faces.weights[node]);
    return sum;
  }

  const LatticePlan& plan_;
  std::vector<std::vector<double>> values_;  // [species][node]
  std::vector<std::vector<double>> donors_;
  bool parity_ = false;
};

}  // namespace

std::unique_ptr<LatticeEngine> hold_fields(const LatticePlan& plan) {
  return std::make_unique<HeldFields>(plan);
}

}  // namespace poreweave
