#include "io/report/report.hpp"

#include <nlohmann/json.hpp>

#include "io/report/page.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

using Json = nlohmann::ordered_json;

Json picture_json(const Picture& picture) {
  std::string levels;
  append_base64(std::as_bytes(std::span(picture.levels)), levels);
  return {{"least", picture.least}, {"greatest", picture.greatest}, {"levels", levels}};
}

Json box_json(const Box& box) {
  const auto list = [](const Point& x) { return Json::array({x[0], x[1], x[2]}); };
  return {{"min", list(box.min)}, {"max", list(box.max)}};
}

Json views_json(std::span<const View> views) {
  Json json = Json::array();
  for (const View& view : views)
    json.push_back({{"title", view.title},
                    {"axes", view.axes},
                    {"pixels", view.pixels},
                    {"layers", view.layers},
                    {"box", box_json(view.box)}});
  return json;
}

/// The heading, and at most a thousand or so rows, the last among them.
std::string thinned(const std::string& history) {
  const auto stride = std::ranges::count(history, '\n') / 1000 + 1;
  std::string kept;
  long row = 0;
  for (std::size_t from = 0; from < history.size(); ++row) {
    const std::size_t end = std::min(history.find('\n', from), history.size() - 1) + 1;
    if (row % stride == 0 || end == history.size()) kept.append(history, from, end - from);
    from = end;
  }
  return kept;
}

std::string page_with(const Json& data) {
  std::string text;
  for (const char letter : data.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    letter == '<' ? text += "\\u003c" : text += letter;  // so that nothing can end the script
  }
  std::string page(page_html);
  const std::string script =
      std::string(figures_js).append(charts_js).append(fields_js).append(page_js);
  for (const auto& [mark, content] :
       {std::pair<std::string_view, std::string_view>("/*style*/", page_css),
        {"/*script*/", script},
        {"/*data*/", text}}) {
    page.replace(page.find(mark), mark.size(), content);
  }
  return page;
}

std::vector<View> slice_views(const Grid& grid) {
  std::vector<View> views =
      views_of(grid.bounds, grid.dimension,
               grid.position({grid.size[0] / 2, grid.size[1] / 2, grid.size[2] / 2}), 1);
  for (View& view : views) {
    for (int k = 0; k < 2; ++k) view.pixels[k] = std::min(grid.size[view.axes[k]], 600);
  }
  constexpr double stack_voxels = 2.1e6;  // just enough for an image of 128³ voxels
  if (grid.dimension == 3) views.push_back(stack_of(grid.bounds, grid.spacing, stack_voxels));
  return views;
}

}  // namespace

std::string run_report(const Problem& problem, const RunState& run, const std::string& summary,
                       const std::string& history, const std::string& profiles,
                       const ReportPictures& report_pictures) {
  const bool has_thickness =
      std::ranges::any_of(problem.subdomains, [](const SubdomainSettings& each) {
        return each.mesh() != nullptr && !each.mesh()->thickness.empty() &&
               !(each.mesh()->thickness[0] == 1);
      });
  Json data{{"kind", "run"},
            {"summary", Json::parse(summary)},
            {"history", thinned(history)},
            {"profiles", profiles},
            {"case", problem.text},
            {"dimension", problem.dimension},
            {"unit_axes", has_thickness ? 0 : 3 - problem.dimension},
            {"views", views_json(report_views(run, problem.species.size()))},
            {"times", report_pictures.times},
            {"frames", Json::array()}};
  for (const Species& species : problem.species) {
    data["layers"].push_back(species.name);
    data["amounts"].push_back(species.amount);
  }
  for (const DerivedField& field : problem.derived) data["layers"].push_back(field.name);
  if (problem.flow) data["layers"].push_back("speed of the flow");
  if (problem.has_heads()) data["layers"].push_back("head");
  data["observed"] = Json::object();
  for (const Observation& each : problem.output.observed)
    data["observed"][each.column] = {each.times, each.values};
  for (const SubdomainState& state : run.subdomains) {
    data["subdomains"].push_back({{"name", state.name},
                                  {"lattice", state.resolves_pores},
                                  {"box", box_json(state.region->bounds())}});
    for (const Box& box : state.boxes) data["subdomains"].back()["boxes"].push_back(box_json(box));
  }
  Picture map;
  for (const int owner : report_pictures.owners)
    map.levels.push_back(owner >= 0               ? owner
                         : owner == Raster::solid ? Picture::solid
                                                  : Picture::outside);
  data["map"] = picture_json(map);
  const std::vector<std::vector<Picture>>& frames = report_pictures.frames;
  for (std::size_t k = 0; k < frames.size(); ++k) {
    Json& frame = data["frames"].emplace_back(Json::array());
    for (std::size_t layer = 0; layer < frames[k].size(); ++layer) {
      const Picture& picture = frames[k][layer];
      // A picture without levels reuses those of the frame before, as a steady flow's can.
      const bool repeats =
          k > 0 && k + 1 < frames.size() && picture.levels == frames[k - 1][layer].levels;
      frame.push_back(repeats ? Json{{"least", picture.least}, {"greatest", picture.greatest}}
                              : picture_json(picture));
    }
  }
  return page_with(data);
}

PorePictures pore_pictures(const Grid& grid) {
  PorePictures pictures;
  for (const View& view : slice_views(grid)) {
    const bool is_stack = view.layers > 1;
    std::vector<double> solid(is_stack ? (view.size() + 7) / 8 : view.size());
    for (std::size_t pixel = 0; pixel < view.size(); ++pixel) {
      if (owns_solid_at(grid, view.centre_of(pixel)))
        solid[is_stack ? pixel / 8 : pixel] += is_stack ? 1U << pixel % 8 : 1;
    }
    ranks::sum_in_place(solid);
    for (const double sum : solid) {
      if (is_stack) pictures.stack.push_back(static_cast<std::uint8_t>(sum));
      if (!is_stack) pictures.slices.levels.push_back(sum > 0 ? Picture::solid : 0);
    }
  }
  return pictures;
}

std::string upscale_report(const Grid& grid, const PorePictures& pictures,
                           const std::string& summary) {
  Json shown = Json::parse(summary);
  shown.erase("blocks");
  Json map = picture_json(pictures.slices);
  std::string bits;
  append_base64(std::as_bytes(std::span(pictures.stack)), bits);
  map["solid_bits"] = bits;
  return page_with({{"kind", "upscale"},
                    {"summary", shown},
                    {"dimension", grid.dimension},
                    {"views", views_json(slice_views(grid))},
                    {"map", map}});
}

}  // namespace poreweave
