#include <fmt/format.h>

#include "core/error.hpp"
#include "coupling/geometry/layout.hpp"

namespace poreweave {
namespace {

/// How one subdomain's boundary meets another subdomain.
struct Contact {
  double inside = 0;    // the area that runs through the other
  double abutting = 0;  // the area that only lies against it, with no third one across the joint
  Point where;          // a point of the abutting area
};

Contact contact(const Layout& layout, std::size_t from, std::size_t to) {
  Contact result;
  const Region& other = layout.region(to);
  std::vector<Simplex> parts;
  for (const auto& [simplex, normal] : layout.region(from).boundary()) {
    const Point step = layout.past({}, normal);
    parts.clear();
    other.intersect(simplex.moved(step), parts);
    for (const Simplex& part : parts) {
      const Point behind = part.centre() - 2 * step;
      if (other.contains(behind, layout.tolerance())) {
        result.inside += part.measure();
      } else if (!layout.other_holder(from, behind)) {
        result.abutting += part.measure();
        result.where = part.centre() - step;
      }
    }
  }
  return result;
}

bool holds_middle_of(const Region& outer, const Region& inner) {
  return outer.contains(inner.mesh().simplices(std::size_t{0})[0].centre());
}

/// Whether two subdomains are coupled. Throws InputError if they only touch, or if one lies wholly
/// inside the other.
bool overlap(const Layout& layout, std::size_t first, std::size_t second) {
  const std::array pair{&layout[first], &layout[second]};
  const std::array contacts{contact(layout, first, second), contact(layout, second, first)};
  constexpr double least_contact =
      0.1;  // of a face of the finer cells; less is a corner or an edge
  const double speck = least_contact * std::pow(std::min(pair[0]->spacing, pair[1]->spacing),
                                                layout.dimension() - 1);
  if (pair[0]->is_window || pair[1]->is_window) {
    const Contact& of_window = contacts[pair[0]->is_window ? 0 : 1];
    return of_window.inside + of_window.abutting > speck;
  }
  if (contacts[0].abutting > speck) {
    throw InputError(
        pair[1]->origin,
        fmt::format("it touches \"{}\" at {} but does not overlap it there; extend one "
                    "of them by a few cells{}",
                    pair[0]->name, to_string(contacts[0].where),
                    pair[0]->resolves_pores != pair[1]->resolves_pores
                        ? ", or set coupling.exchange = \"robin\""
                        : ""));
  }
  for (int outer = 0; outer < 2; ++outer) {
    if (contacts[outer].inside <= speck &&
        holds_middle_of(*pair[outer]->region, *pair[1 - outer]->region)) {
      throw InputError(
          pair[1 - outer]->origin,
          fmt::format("it lies wholly inside \"{0}\", which would never feel it; leave "
                      "a hole in \"{0}\", a few cells smaller than this subdomain",
                      pair[outer]->name));
    }
  }
  return contacts[0].inside > speck && contacts[1].inside > speck;
}

double distance(const Box& a, const Box& b) {
  const Point nearest = a.clamp(b.centre());
  return norm(b.clamp(nearest) - nearest);
}

}  // namespace

void check_overlaps(const Layout& layout) {
  const auto& subdomains = layout.subdomains();
  const auto gap = [&](std::size_t a, std::size_t b) {
    return distance(layout.region(a).bounds(), layout.region(b).bounds());
  };
  std::vector<std::size_t> cluster(subdomains.size());
  for (std::size_t second = 0; second < subdomains.size(); ++second) {
    cluster[second] = second;
    for (std::size_t first = 0; first < second; ++first) {
      if (gap(first, second) > 4 * layout.tolerance() || !overlap(layout, first, second)) continue;
      const std::pair<std::size_t, std::size_t> joined =
          std::minmax(cluster[first], cluster[second]);
      std::ranges::replace(cluster, joined.second, joined.first);
    }
  }
  std::optional<std::pair<std::size_t, std::size_t>> closest;
  for (std::size_t a = 0; a < subdomains.size(); ++a) {
    for (std::size_t b = 0; b < subdomains.size(); ++b) {
      if (cluster[a] != 0 || cluster[b] == 0) continue;
      if (!closest || gap(a, b) < gap(closest->first, closest->second)) closest = {a, b};
    }
  }
  if (!closest) return;
  const double width = gap(closest->first, closest->second);
  throw InputError(
      subdomains[closest->second].origin,
      fmt::format("there is a gap{} between it and \"{}\"; subdomains must overlap by a "
                  "few cells",
                  width > 0 ? fmt::format(" of {:g}", width) : "",
                  subdomains[closest->first].name));
}

}  // namespace poreweave
