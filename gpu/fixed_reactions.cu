// Reactions in registers, by kernels that each have one size of network.
#include <bit>

#include "core/reactions/resized_network.hpp"
#include "gpu/far_offsets.cuh"
#include "gpu/reaction_kernels.hpp"

namespace poreweave::gpu {

/// One law of mass action that changes just that many species, which all move and have no other
/// source.
template <int Species>
struct MassAction : Fixed<Species, 1> {};

template <class Size>
inline constexpr bool is_mass_action = std::is_same_v<Size, MassAction<Size::species>>;

/// As a kernel's arguments, the tables are constants that cost no load.
template <class Size, template <class> class Pass, class Real>
struct FixedArguments {
  Pass<Real> pass;
  NetworkOf<Size> network;
  Reactant<Real> reactants[Size::species];
  StencilName stencil;
  std::uint32_t staying;  // a bit for each species that is not mobile
  std::uint32_t* open;
};

/// Each species' Σf, with one look at the links.
template <StencilName Name, class Size, class Real>
__device__ __forceinline__ void gather(const ReactingLattice<Real>& at, std::size_t node,
                                       ReactingPoints<1, Size>& points) {
  constexpr int moving = stencil_constant<Name>.moving;
  const Populations<Real>& shared = at.lattice.populations;
  std::size_t slots[stencil_size<Name>];
  unroll<stencil_size<Name>>([&](auto i) { slots[i] = shared.own_slot(node, i); });
  if (shared.arriving_far) {
    std::uint32_t offsets[moving];
    find_far_offsets<Name>(shared, node, offsets);
    unroll<moving>([&](auto i) {
      constexpr int family = stencil_constant<Name>.directions[decltype(i)::value].family;
      slots[i] = shared.own_slot(offsets[i], family);
    });
  }
  // A spare species reads the first again, so that no branch parts the loads.
  unroll<Size::species>([&](auto s) {
    const Real* values = at.reactants[s].populations;
    double sum = values[slots[0]];
    unroll<stencil_size<Name> - 1>(
        [&](auto i) { sum += static_cast<double>(values[slots[i + 1]]); });
    points.u[s][0] = s < at.species ? sum : 0;
  });
}

template <class Real>
__device__ __forceinline__ double sum_of_own_slots(const ReactingLattice<Real>& at, int s,
                                                   std::size_t node) {
  Populations<Real> own = at.populations(s);
  own.arriving_far = false;
  return own.sum(*at.stencil, node);
}

/// Whether `react_in_registers` can gather the populations of that stencil.
constexpr bool is_usual(StencilName stencil) {
  using enum StencilName;
  return stencil == d2q5 || stencil == d2q9 || stencil == d3q7 || stencil == d3q19;
}

template <class Size, template <class> class Pass, class Real>
__global__ void react_in_registers(
    std::size_t count, const __grid_constant__ FixedArguments<Size, Pass, Real> arguments) {
  const std::size_t point = thread_index();
  if (point >= count) return;
  Pass<Real> pass = arguments.pass;
  NetworkOf<Size> network = arguments.network;
  Reactant<Real> reactants[Size::species];
  unroll<Size::species>([&](auto s) { reactants[s] = arguments.reactants[s]; });
  pass.at.reactants = reactants;
  if constexpr (is_mass_action<Size>) {  // this changes no value, but makes them constants
    network.kinetic.interpreted = network.kinetic.guarded = network.kinetic.stopping_species = 0;
    network.uses_place = network.uses_time = false;
    network.kinetic.changed_species = (1U << Size::species) - 1;
    if (Size::species == 1) network.kinetic.monomials[0].species = 1;
    network.kinetic.read_species = network.kinetic.monomials[0].species;
    pass.at.species = Size::species;
    pass.at.places = nullptr;
    unroll<Size::species>([&](auto s) { reactants[s].given = {}; });
  }
  ReactingPoints<1, Size> points{};
  if constexpr (std::is_same_v<Pass<Real>, ReactPass<Real>>) {
    pass.stage = ReactionStage::substep;
    switch (arguments.stencil) {
      case StencilName::d2q5: gather<StencilName::d2q5>(pass.at, point, points); break;
      case StencilName::d2q9: gather<StencilName::d2q9>(pass.at, point, points); break;
      case StencilName::d3q7: gather<StencilName::d3q7>(pass.at, point, points); break;
      default: gather<StencilName::d3q19>(pass.at, point, points);
    }
    if (!is_mass_action<Size> && arguments.staying != 0) {
      unroll<Size::species>([&](auto s) {
        if (has_bit(arguments.staying, s)) points.u[s][0] = sum_of_own_slots(pass.at, s, point);
      });
    }
  }
  if (!pass.react(ChemistryOf<Size>{&network, pass.at.chemistry.code}, point, 1, points))
    arguments.open[1 + atomicAdd(arguments.open, 1U)] = static_cast<std::uint32_t>(point);
}

namespace {

template <class Real>
bool has_shallow_laws(const ReactionWork<Real>& work, LawKind kind) {
  const RateLaws& laws = laws_of(work.network, kind);
  for (int r = 0; r < laws.count; ++r) {
    const int from = laws.first_instruction[r];
    if (!is_shallow(work.code.subspan(from, laws.first_instruction[r + 1] - from))) return false;
  }
  return true;
}

template <class Real>
bool has_one_law_of_mass_action(const ReactionWork<Real>& work) {
  const Network& network = work.network;
  return (network.kinetic.interpreted | network.kinetic.guarded) == 0 &&
         network.kinetic.read_species != 0 &&
         std::popcount(network.kinetic.changed_species) == network.species &&
         std::ranges::all_of(work.reactants, [](const Reactant<Real>& each) {
           return each.mobile && each.given.values == nullptr && each.given.uniform == 0;
         });
}

/// The kernel of the first size that fits the network, or an empty one.
template <template <class> class Pass, class Size, class... Larger, class Real>
FixedKernel<Pass<Real>> fixed_kernel(const ReactionWork<Real>& work, LawKind kind) {
  const Network& network = work.network;
  if (!fits<Size>(network, kind) || (is_mass_action<Size> && (network.species != Size::species ||
                                                              !has_one_law_of_mass_action(work)))) {
    if constexpr (sizeof...(Larger) > 0) {
      return fixed_kernel<Pass, Larger...>(work, kind);
    } else {
      return {};
    }
  }
  if (!has_shallow_laws(work, kind)) return {};
  FixedArguments<Size, Pass, Real> arguments{};
  arguments.network = resized<Size>(network, kind);
  for (int s = 0; s < Size::species; ++s)
    arguments.reactants[s] = work.reactants[s < network.species ? s : 0];
  arguments.stencil = work.stencil;
  for (int s = 0; s < network.species; ++s)
    arguments.staying |= work.reactants[s].mobile ? 0 : 1U << s;
  return [arguments](const Stream& stream, std::size_t points, const Pass<Real>& pass,
                     std::uint32_t* open) mutable {
    arguments.pass = pass;
    arguments.open = open;
    launch(stream, react_in_registers<Size, Pass, Real>, points, arguments);
  };
}

}  // namespace

template <class Real>
FixedKernel<ReactPass<Real>> fixed_kernel_in_fluid(const ReactionWork<Real>& work) {
  if (!is_usual(work.stencil)) return {};
  return fixed_kernel<ReactPass, MassAction<1>, MassAction<2>, MassAction<3>, Fixed<3, 1>,
                      Fixed<4, 2>, Fixed<4, 0, 1>, Fixed<4, 1, 0, 1>>(work, LawKind::kinetic);
}

template <class Real>
FixedKernel<WallPass<Real>> fixed_kernel_on_walls(const ReactionWork<Real>& work) {
  return fixed_kernel<WallPass, Fixed<2, 1>, Fixed<4, 2>, Fixed<4, 1, 0, 1>>(work, LawKind::wall);
}

template FixedKernel<ReactPass<float>> fixed_kernel_in_fluid(const ReactionWork<float>&);
template FixedKernel<ReactPass<double>> fixed_kernel_in_fluid(const ReactionWork<double>&);
template FixedKernel<WallPass<float>> fixed_kernel_on_walls(const ReactionWork<float>&);
template FixedKernel<WallPass<double>> fixed_kernel_on_walls(const ReactionWork<double>&);

}  // namespace poreweave::gpu
