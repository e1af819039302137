// A solute, as the case describes it.
#pragma once

#include <optional>
#include <string>

#include "core/expression/expression.hpp"
#include "core/named.hpp"
#include "core/reactions/isotherm.hpp"

namespace poreweave {

/// The isotherm's capacity is `coefficient` × bulk density / porosity, or for a retardation factor
/// R just the coefficient, R - 1.
struct Sorption {
  Isotherm isotherm;
  Expression coefficient;
  bool needs_density = true;
  std::optional<Expression> rate;  // if it is kinetic: bulk density ds/dt = rate (u - s / kd)

  bool operator==(const Sorption&) const = default;
};

struct Species : Named {
  Expression diffusivity;
  Expression initial;
  Expression source;
  std::optional<Expression> exact;
  std::optional<Sorption> sorption = std::nullopt;
  Expression decay = 0;  // the first-order rate constant, the same in every phase
  bool mobile = true;
  double charge = 0;
  double molar_mass = 0;           // if it is given
  std::string amount = {};         // "mol" or "kg", if the case tells; for the report's labels
  bool reacts_in_phreeqc = false;  // true for each of PHREEQC's components but water

  /// Whether the species moves, and neither sorbs nor decays.
  [[nodiscard]] bool is_plain() const { return mobile && !sorption && decay.is_zero(); }
  [[nodiscard]] bool is_nonlinear() const {
    return sorption && sorption->isotherm.kind != Isotherm::Kind::linear;
  }
  /// Whether both obey one linear transport equation, so that a mesh's matrices can serve both.
  [[nodiscard]] bool moves_like(const Species& other) const {
    return mobile && other.mobile && !is_nonlinear() && diffusivity == other.diffusivity &&
           sorption == other.sorption && decay == other.decay;
  }
};

}  // namespace poreweave
