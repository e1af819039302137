// Named handles on the state that subdomains and the coupling need in order to resume. They say
// nothing of order or width in a file: io/checkpoint/format.cpp alone does.
#pragma once

#include <functional>
#include <optional>
#include <variant>

#include "core/ranks/partition.hpp"
#include "core/subdomain/snapshot.hpp"

namespace poreweave {

/// This rank's values by node, which may be on a device.
struct StoredArray {
  std::size_t count = 0;
  std::size_t value_bytes = 0;
  std::function<void(std::span<std::byte>)> read;
  std::function<void(std::span<const std::byte>)> write;
  /// Keeps them on the device as they are now. It gives nothing if it cannot.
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
  bool* arriving_far = nullptr;
  std::vector<SpeciesArrays> species;
  std::function<void()> written;  // to be called once all of it has been written
  /// Handles in place of these, for populations that were stored at another number of substeps.
  /// Their `written` converts them to the lattice's own.
  std::function<StoredLattice(int substeps)> at_substeps = {};
};

struct StoredMesh {
  std::span<double> values;          // [species][unknown]
  std::span<double> reaction_rates;  // likewise; empty without reactions in the fluid
  std::span<double> remainders;      // likewise
  std::span<double> withheld;
  std::span<double> immobile;  // likewise; empty if all water is mobile
  std::span<double> sorbed;    // likewise; empty without kinetic sorption
  /// Where factors outlast a change of the flow: the entries of each matrix as it was factorised.
  std::vector<std::vector<double>*> factorised;
  std::function<void()> written = {};  // to be called once all of it has been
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
    std::size_t components = 0;  // each has all the unknowns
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
