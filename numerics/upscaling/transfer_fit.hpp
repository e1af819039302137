// Fits a continuum to the Laplace transform of a resolved breakthrough. Lengths are in cells.
#pragma once

#include <array>

namespace poreweave {

/// The Laplace variables, for a unit of the image's pore volume. Lower ones see only dead ends.
inline constexpr std::array transfer_shifts{0.5, 2.0, 8.0};
using Transforms = std::array<double, 3>;

/// A length is a dispersion coefficient over the mean pore velocity, and includes diffusion.
struct TransferFit {
  double length = 0;  // with no immobile water
  double mobile_length = 0;
  double immobile_share = 0;
  double exchange = 0;  // dc_im/dt = exchange (c - c_im), with t in the image's pore volumes
};

/// Fits a column of the length `column`, with a flux inlet and a free outlet. `outlet` is the
/// transform at the outlet over that at the inlet. The fitted lengths lie from `least` to ten
/// columns more.
TransferFit fit_column(const Transforms& outlet, double column, double least);

/// Fits one block of the image. `ratios` are its water's mean concentration over the flux-weighted
/// one, and `travel` is how far its water goes in a pore volume. The lengths lie from `least` to
/// `most`.
TransferFit fit_block(const Transforms& ratios, double travel, double least, double most);

}  // namespace poreweave
