// Named handles on the state that subdomains and the coupling need in order to resume. They say
// nothing of order or width in a file: io/checkpoint/format.cpp alone does.
#pragma once

#include <functional>
#include <optional>
#include <variant>

#include "core/ranks/partition.hpp"
#include "core/subdomain/snapshot.hpp"

namespace poreweave {

/// This rank's values by node, which may be on a device. `read` copies them into a span of `count`
/// × `value_bytes` bytes, and `write` copies them from one.
struct StoredArray {
  std::size_t count = 0;
  std::size_t value_bytes = 0;
  std::function<void(std::span<std::byte>)> read;
  std::function<void(std::span<const std::byte>)> write;
  /// Copies the values on the device, to be fetched later. The Download is empty if it cannot.
  std::function<Download()> set_aside = [] { return Download(); };
};

struct StoredLattice {
  struct SpeciesArrays {
    std::vector<StoredArray> populations;  // by direction
    std::optional<StoredArray> reaction_source;
    std::optional<StoredArray> equilibrated;
    std::optional<StoredArray> sorbed;
  };

  int substeps = 0;
  bool* arriving_far = nullptr;  // the parity of the in-place streaming; see Populations
  std::vector<SpeciesArrays> species;
  std::function<void()> written;  // call it after writing all the arrays into the lattice
  /// Gives the handles to use instead, if the populations were stored at another number of
  /// substeps. Their `written` converts the populations to the lattice's own number.
  std::function<StoredLattice(int substeps)> at_substeps = {};
};

/// Each span is [species][unknown], or empty.
struct StoredMesh {
  std::span<double> values;          // the concentrations in the mobile water
  std::span<double> reaction_rates;  // empty without reactions in the fluid
  std::span<double> remainders;      // amounts from windows, which the next step takes up
  std::span<double> withheld;        // amounts for which the limiter found no room
  std::span<double> immobile;        // empty if all water is mobile
  std::span<double> sorbed;          // empty without kinetic sorption
  /// Where factors outlast a change of the flow: the entries of each matrix as it was factorised.
  std::vector<std::vector<double>*> factorised;
  std::function<void()> written = {};  // call it after writing all the spans
};

using StoredFields = std::variant<StoredMesh, StoredLattice>;

/// A change of the residual H(x) - x, and the change of H(x) that goes with it.
struct Secant {
  std::vector<double> residual;
  std::vector<double> mapped;
};

/// What the coupling has learnt from earlier steps, on this rank's interface unknowns.
struct StoredHistory {
  struct Group {
    std::size_t components = 0;  // each component has a value at every interface unknown
    std::vector<Secant>* secants = nullptr;
    std::vector<Secant>* prior = nullptr;  // see QuasiNewton
  };

  const Partition* partition = nullptr;
  std::vector<std::vector<std::vector<double>>*> differences;  // by species; see Predictor
  std::vector<Group> groups;
  /// [species][subdomain][load], or null; see RobinExchange::expected.
  std::vector<std::vector<std::vector<double>>>* expected = nullptr;
};

}  // namespace poreweave
