#include <bit>

#include "core/reactions/resized_network.hpp"
#include "gpu/reaction_kernels.cuh"
#include "gpu/reactions.hpp"
#include "gpu/vectors_backend.hpp"

namespace poreweave::gpu {
namespace {

using FewSpecies = UpTo<8, 4>;

/// Enough to fill a device with the general kernels. Most launches find nothing open.
constexpr std::size_t most_general_threads = 1U << 16U;

bool has_shallow_laws(const Mechanism& mechanism, LawKind kind) {
  const RateLaws& laws = laws_of(mechanism.network(), kind);
  for (int r = 0; r < laws.count; ++r) {
    const int from = laws.first_instruction[r];
    if (!is_shallow(
            std::span(mechanism.code()).subspan(from, laws.first_instruction[r + 1] - from)))
      return false;
  }
  return true;
}

template <class Real>
bool has_one_law_of_mass_action(const Network& network,
                                const std::vector<Reactant<Real>>& reactants) {
  return (network.kinetic.interpreted | network.kinetic.guarded) == 0 &&
         network.kinetic.read_species != 0 &&
         std::popcount(network.kinetic.changed_species) == network.species &&
         std::ranges::all_of(reactants, [](const Reactant<Real>& each) {
           return each.mobile && each.given.values == nullptr && each.given.uniform == 0;
         });
}

/// Of the first size that fits.
template <template <class> class Pass, class Size, class... Larger, class Real>
typename Reactions<Real>::template Launch<Pass<Real>> fixed_kernel(
    const LatticePlan& plan, LawKind kind, const std::vector<Reactant<Real>>& reactants) {
  const Network& network = plan.mechanism.network();
  if (!fits<Size>(network, kind) ||
      (is_mass_action<Size> &&
       (network.species != Size::species || !has_one_law_of_mass_action(network, reactants)))) {
    if constexpr (sizeof...(Larger) > 0) {
      return fixed_kernel<Pass, Larger...>(plan, kind, reactants);
    } else {
      return {};
    }
  }
  if (!has_shallow_laws(plan.mechanism, kind)) return {};
  FixedArguments<Size, Pass, Real> arguments{};
  arguments.network = resized<Size>(network, kind);
  for (int s = 0; s < Size::species; ++s)
    arguments.reactants[s] = reactants[s < network.species ? s : 0];
  arguments.stencil = plan.settings.stencil;
  for (int s = 0; s < network.species; ++s) arguments.staying |= reactants[s].mobile ? 0 : 1U << s;
  return [arguments](const Stream& stream, std::size_t points, const Pass<Real>& pass,
                     std::uint32_t* open) mutable {
    arguments.pass = pass;
    arguments.open = open;
    launch(stream, react_in_registers<Size, Pass, Real>, points, arguments);
  };
}

}  // namespace

template <class Real>
template <class Size>
void Reactions<Real>::take_general(VectorsBackend& backend, const Mechanism& mechanism) {
  const std::vector<NetworkOf<Size>> network{resized<Size>(mechanism.network(), LawKind::kinetic)};
  const std::span<const std::byte> bytes = std::as_bytes(std::span(network));
  network_ = backend.array_of(std::vector<std::byte>(bytes.begin(), bytes.end()));
  const auto* held = reinterpret_cast<const NetworkOf<Size>*>(network_.data());
  cudaFuncAttributes attributes{};
  select(stream_.device());
  check(cudaFuncGetAttributes(&attributes, react_in_general<Size>), "load a kernel");
  backend.allocator().reserve_stack(attributes.localSizeBytes);
  const auto general = [held]<class Pass>(const Stream& stream, std::size_t points,
                                          const Pass& pass, const std::uint32_t* open) {
    GeneralArguments<Size> arguments{{}, held, open, points};
    static_cast<Pass&>(arguments.passes) = pass;
    launch(stream, react_in_general<Size>, std::min(points, most_general_threads), arguments);
  };
  in_fluid_.general = general;
  on_walls_.general = general;
}

template <class Real>
Reactions<Real>::Reactions(VectorsBackend& backend, const LatticePlan& plan,
                           const std::vector<Reactant<Real>>& reactants)
    : stream_(backend.stream()) {
  fits<FewSpecies>(plan.mechanism.network(), LawKind::kinetic)
      ? take_general<FewSpecies>(backend, plan.mechanism)
      : take_general<AnySize>(backend, plan.mechanism);
  if (plan.reacts_each_substep && is_usual(plan.settings.stencil)) {
    in_fluid_.fixed = fixed_kernel<ReactPass, MassAction<1>, MassAction<2>, MassAction<3>,
                                   Fixed<3, 1>, Fixed<4, 2>, Fixed<4, 0, 1>, Fixed<4, 1, 0, 1>>(
        plan, LawKind::kinetic, reactants);
  }
  if (plan.mechanism.on_walls()) {
    on_walls_.fixed = fixed_kernel<WallPass, Fixed<2, 1>, Fixed<4, 2>, Fixed<4, 1, 0, 1>>(
        plan, LawKind::wall, reactants);
  }
  open_ =
      backend.unset_array<std::uint32_t>(1 + std::max(in_fluid_.fixed ? plan.topology.nodes() : 0,
                                                      on_walls_.fixed ? plan.walls.size() : 0));
}

template class Reactions<float>;
template class Reactions<double>;

}  // namespace poreweave::gpu
