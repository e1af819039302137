#include "cpu/steady/system.hpp"

#include <utility>

namespace poreweave::steady {
namespace {

using fem::Sparse, fem::SparseBuilder;

/// Numbers the rows and columns of all parts consecutively, and maps them onto the system's.
class Joiner {
 public:
  Joiner(const std::vector<SteadyEquations>& parts, const SteadyLinks& links, int boundaries)
      : parts_(parts), links_(links), boundaries_(boundaries) {
    for (const SteadyEquations& part : parts) {
      first_unknown_.push_back(first_unknown_.back() + part.unknowns());
      first_row_.push_back(first_row_.back() + part.unknowns() + part.released + boundaries);
      first_column_.push_back(first_column_.back() + part.unknowns() + part.given);
    }
    map_rows();
    SparseBuilder columns;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      for (int i = 0; i < parts[k].unknowns(); ++i)
        columns.add(first_column_[k] + i, first_unknown_[k] + i, 1);
    }
    for (const auto& [to, from, weight] : links.values)
      columns.add(given_column(to), unknown(from), weight);
    columns_ = columns.build(first_column_.back(), unknowns());
  }

  [[nodiscard]] int unknowns() const { return first_unknown_.back(); }
  [[nodiscard]] int first_unknown(std::size_t part) const { return first_unknown_[part]; }

  [[nodiscard]] Sparse volumes() const {
    SparseBuilder entries;
    for (std::size_t k = 0; k < parts_.size(); ++k) add(k, parts_[k].volumes, entries);
    return rows_ * (entries.build(first_row_.back(), first_column_.back()) * columns_);
  }

  /// `scales` are those of the fixed unknowns' equations.
  void join(std::size_t s, std::span<const double> scales, System::SpeciesTerms& joined) const {
    SparseBuilder entries;
    SparseBuilder fixed;
    Eigen::VectorXd supply(first_row_.back());
    Eigen::VectorXd fixed_supply = Eigen::VectorXd::Zero(rows_.rows());
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const SteadyEquations::SpeciesTerms& own = parts_[k].species[s];
      add(k, own.transport, entries);
      std::ranges::copy(own.supply, supply.data() + first_row_[k]);
      for (std::size_t f = 0; const SteadyEquations::Fixed& each : parts_[k].fixed) {
        const int row = first_unknown_[k] + each.unknown;
        fixed.add(row, first_column_[k] + each.unknown, scales[row]);
        if (each.given >= 0)
          fixed.add(row, given_column({k, static_cast<std::size_t>(each.given)}), -scales[row]);
        fixed_supply[row] = scales[row] * own.fixed_values[f++];
      }
    }
    add_links(entries);
    const Sparse local = entries.build(first_row_.back(), first_column_.back());
    joined.transport = Sparse(rows_ * local) + fixed.build(rows_.rows(), first_column_.back());
    if (first_column_.back() > unknowns()) joined.transport = joined.transport * columns_;
    fixed_supply += rows_ * supply;
    joined.supply.assign(fixed_supply.begin(), fixed_supply.end());
  }

  /// Adds part k's edges for species s. They come from the `joined` matrix, since a window's faces
  /// join a mesh's unknowns to each other too. That matrix lacks the equations of the fixed
  /// unknowns, whose entries are the part's own.
  void find_edges(std::size_t k, std::size_t s, const Sparse& joined,
                  std::vector<Edge>& edges) const {
    const SteadyEquations& part = parts_[k];
    std::vector<bool> is_fixed(part.unknowns());
    for (const SteadyEquations::Fixed& each : part.fixed) is_fixed[each.unknown] = true;
    const auto for_each_inner = [&](const auto& visit) {
      const auto visit_if_inner = [&](int row, int column, double value) {
        if (column >= 0 && column < part.unknowns() && row != column && part.regions[row] >= 0 &&
            part.regions[row] == part.regions[column])
          visit(row, column, value);
      };
      for (const auto& [row, column, value] : part.species[s].transport) {
        if (row < part.unknowns() && is_fixed[row]) visit_if_inner(row, column, value);
      }
      for (int row = 0; row < part.unknowns(); ++row) {
        for (Sparse::InnerIterator entry(joined, first_unknown_[k] + row); entry && !is_fixed[row];
             ++entry)
          visit_if_inner(row, entry.index() - first_unknown_[k], entry.value());
      }
    };
    bool has_positive = false;
    for_each_inner([&](int /*row*/, int /*column*/, double value) {
      has_positive = has_positive || value > 0;
    });
    if (!has_positive) return;
    SparseBuilder builder;
    for_each_inner([&](int row, int column, double value) { builder.add(row, column, value); });
    const Sparse own = builder.build(part.unknowns(), part.unknowns());
    for (int i = 0; i < own.rows(); ++i) {
      for (Sparse::InnerIterator entry(own, i); entry; ++entry) {
        const int j = entry.index();
        const double back = entry.value() > 0 ? own.coeff(j, i) : 0;
        if (entry.value() <= 0 || (back > 0 && j < i)) continue;
        Edge edge{{first_unknown_[k] + i, first_unknown_[k] + j}, {entry.value(), back}, {}, {}};
        if (find_row(first_row_[k] + i, edge, 0) && find_row(first_row_[k] + j, edge, 1))
          edges.push_back(edge);
      }
    }
  }

 private:
  using Item = SteadyLinks::Item;

  [[nodiscard]] int unknown(const Item& item) const {
    return first_unknown_[item.subdomain] + static_cast<int>(item.index);
  }
  [[nodiscard]] int own_column(const Item& item) const {
    return first_column_[item.subdomain] + static_cast<int>(item.index);
  }
  [[nodiscard]] int own_row(const Item& item) const {
    return first_row_[item.subdomain] + static_cast<int>(item.index);
  }
  [[nodiscard]] int given_column(const Item& item) const {
    return own_column(item) + parts_[item.subdomain].unknowns();
  }
  [[nodiscard]] int released_row(const Item& item) const {
    return own_row(item) + parts_[item.subdomain].unknowns();
  }

  void add(std::size_t part, std::span<const MatrixEntry> entries, SparseBuilder& to) const {
    for (const auto& [row, column, value] : entries)
      to.add(first_row_[part] + row, first_column_[part] + column, value);
  }

  /// False if the row goes to several of the system's.
  bool find_row(int row, Edge& edge, int end) const {
    int count = 0;
    for (Sparse::InnerIterator entry(by_source_, row); entry; ++entry, ++count) {
      edge.rows[end] = entry.index();
      edge.weights[end] = entry.value();
    }
    if (count == 0) edge.rows[end] = unknowns();
    return count < 2;
  }

  void add_links(SparseBuilder& entries) const {
    for (const auto& [to, from, weight] : links_.penalties) {
      entries.add(released_row(to), own_column(from), -weight);
      for (const auto& [row, share] : parts_[to.subdomain].penalties[to.index])
        entries.add(own_row({to.subdomain, row}), own_column(from), -share * weight);
    }
    for (const auto& [to, from, weight] : links_.carried)
      entries.add(released_row(to), given_column(from), weight);
    for (const auto& [to, from, weight] : links_.drains)
      entries.add(own_row(to), own_column(from), weight);
  }

  // A released amount may contain a fixed unknown's equation, and may be a load on another fixed
  // unknown. So the fixed rows are redirected twice: before the loads are added, and after.
  void map_rows() {
    SparseBuilder unfixed;
    SparseBuilder loaded;
    SparseBuilder chosen;
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const SteadyEquations& part = parts_[k];
      std::vector<bool> is_fixed(first_row_[k + 1] - first_row_[k]);
      for (const SteadyEquations::Fixed& each : part.fixed) {
        is_fixed[each.unknown] = true;
        for (const auto& [row, weight] : each.rows)
          unfixed.add(own_row({k, row}), first_row_[k] + each.unknown, weight);
      }
      for (int i = 0; i < std::ssize(is_fixed); ++i) {
        const int row = first_row_[k] + i;
        const int boundary = i - part.unknowns() - part.released;
        if (!is_fixed[i]) unfixed.add(row, row, 1);
        if (i >= part.unknowns() && boundary < 0) continue;
        loaded.add(row, row, 1);
        chosen.add(boundary < 0 ? first_unknown_[k] + i : unknowns() + boundary, row, 1);
      }
    }
    for (const auto& [to, from, weight] : links_.amounts) {
      const Weight& load = parts_[to.subdomain].loads[to.index];
      loaded.add(own_row({to.subdomain, load.index}), released_row(from), -load.value * weight);
    }
    const int rows = first_row_.back();
    const Sparse unfix = unfixed.build(rows, rows);
    rows_ = chosen.build(unknowns() + boundaries_, rows) * unfix;
    if (!links_.amounts.empty()) rows_ = Sparse(rows_ * loaded.build(rows, rows)) * unfix;
    by_source_ = rows_.transpose();
  }

  const std::vector<SteadyEquations>& parts_;
  const SteadyLinks& links_;
  int boundaries_;
  // By part, and one past the last.
  std::vector<int> first_unknown_{0};
  std::vector<int> first_row_{0};
  std::vector<int> first_column_{0};
  Sparse rows_;
  Sparse by_source_;  // its transpose
  Sparse columns_;
};

template <class T>
void append(const std::vector<T>& from, std::vector<T>& to) {
  to.insert(to.end(), from.begin(), from.end());
}

/// Adds the magnitudes of the diagonal.
void add_diagonal(std::span<const MatrixEntry> entries, std::span<double> sums) {
  for (const auto& [row, column, value] : entries) {
    if (row == column && row < std::ssize(sums)) sums[row] += std::abs(value);
  }
}

}  // namespace

System::System(std::vector<SteadyEquations> parts, const SteadyLinks& links, int boundaries)
    : species(parts[0].species.size()) {
  const Joiner joiner(parts, links, boundaries);
  std::vector<double> conductances(joiner.unknowns());
  cell_times.resize(joiner.unknowns());
  is_fixed.resize(joiner.unknowns());
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const SteadyEquations& part = parts[k];
    const int first = joiner.first_unknown(k);
    append(part.positions, positions);
    append(part.owned_volumes, owned_volumes);
    lattices.resize(unknowns(), part.is_lattice ? static_cast<int>(k) : -1);
    is_limited.resize(unknowns(), part.regions.empty() ? 0 : 1);
    for (const SteadyEquations::Fixed& each : part.fixed) is_fixed[first + each.unknown] = 1;
    for (const ReactingWall& wall : part.walls) walls.emplace_back(wall).unknown += first;
    add_diagonal(part.volumes, std::span(cell_times).subspan(first, part.unknowns()));
    for (std::size_t s = 0; s < species.size(); ++s) {
      add_diagonal(part.species[s].transport,
                   std::span(conductances).subspan(first, part.unknowns()));
      append(part.species[s].retardation, species[s].retardation);
      append(part.species[s].decay, species[s].decay);
      species[s].produced += part.species[s].produced;
    }
  }
  const double greatest = std::ranges::max(conductances);
  for (std::size_t i = 0; i < unknowns(); ++i) {
    if (conductances[i] == 0) conductances[i] = greatest > 0 ? greatest : cell_times[i];
    cell_times[i] /= conductances[i];
  }
  volumes = joiner.volumes();
  Sparse pattern = 0 * volumes;
  for (std::size_t s = 0; s < species.size(); ++s) {
    joiner.join(s, conductances, species[s]);
    pattern += 0 * species[s].transport;
  }
  volumes += pattern;
  for (std::size_t s = 0; s < species.size(); ++s) {
    if (species[s].transport.nonZeros() < pattern.nonZeros()) species[s].transport += pattern;
    std::vector<Edge> edges;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      if (!parts[k].regions.empty()) joiner.find_edges(k, s, species[s].transport, edges);
      parts[k].species[s] = {};
    }
    species[s].limiter = Limiter(species[s].transport, std::move(edges));
  }
}

}  // namespace poreweave::steady
