// Four numbers that are worked on together: one vector register, or one load of a GPU's thread.
#pragma once

#include <cstddef>

#include "core/portable.hpp"

namespace poreweave {

template <class Real>
struct FourLanes {
  using Type = Real[4];
};
#ifndef __CUDACC__
/// The same bytes. The host compiler does not find the vectors in an array.
template <>
struct FourLanes<float> {
  using Type = float __attribute__((vector_size(16)));
};
#endif

template <class Real>
struct alignas(16) Quad {
  typename FourLanes<Real>::Type lanes;

  Quad() = default;
  PW_CELL Quad(Real a, Real b, Real c, Real d) : lanes{a, b, c, d} {}

  PW_CELL Real& lane(std::size_t number) { return reinterpret_cast<Real*>(this)[number]; }
  PW_CELL Real operator[](std::size_t number) const { return lanes[number]; }

  template <class Other>
  [[nodiscard]] PW_CELL Quad<Other> as() const {
    if constexpr (std::is_same_v<Other, Real>) {
      return *this;
    } else {
      return {static_cast<Other>(lanes[0]), static_cast<Other>(lanes[1]),
              static_cast<Other>(lanes[2]), static_cast<Other>(lanes[3])};
    }
  }
};

using Quadf = Quad<float>;

#define PW_OPERATOR(op)                                                      \
  template <class Real>                                                      \
  PW_CELL Quad<Real> operator op(const Quad<Real>& a, const Quad<Real>& b) { \
    if constexpr (std::is_array_v<decltype(a.lanes)>) {                      \
      return {a[0] op b[0], a[1] op b[1], a[2] op b[2], a[3] op b[3]};       \
    } else {                                                                 \
      Quad<Real> result;                                                     \
      result.lanes = a.lanes op b.lanes;                                     \
      return result;                                                         \
    }                                                                        \
  }
PW_OPERATOR(+)
PW_OPERATOR(-)
PW_OPERATOR(*)
PW_OPERATOR(/)
#undef PW_OPERATOR

template <class Real>
PW_CELL Quad<Real> all_lanes(Real value) {
  return {value, value, value, value};
}

template <class Real>
PW_CELL Quad<Real> operator*(Real factor, const Quad<Real>& a) {
  return all_lanes(factor) * a;
}

template <class Real>
PW_CELL Real dot(const Quad<Real>& a, const Quad<Real>& b) {
  const Quad<Real> products = a * b;
  return (products[0] + products[2]) + (products[1] + products[3]);
}

/// Added to a denominator, it turns 0 / 0 into 0 without a branch. In single precision it is lost
/// in the rounding of a lane, or of its square, from 1e-12 up.
inline constexpr float empty_lane_guard = 1e-34F;

// These two are for lanes that are 0, or else between 1e-12 and 1e18.
/// 1 / a, but 0 for 0.
PW_CELL Quadf pseudoinverse(const Quadf& a) { return a / (a * a + all_lanes(empty_lane_guard)); }
/// 1, but 0 for 0.
PW_CELL Quadf indicator(const Quadf& a) { return a / (a + all_lanes(empty_lane_guard)); }

}  // namespace poreweave
