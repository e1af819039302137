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
  for (const auto& [mark, content] :
       {std::pair<std::string_view, std::string_view>("/*style*/", page_css),
        {"/*script*/", page_js},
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
  return views;
}

}  // namespace

std::string run_report(const Problem& problem, const RunState& run, const std::string& summary,
                       const std::string& history, const ReportPictures& report_pictures) {
  Json data{{"kind", "run"},
            {"summary", Json::parse(summary)},
            {"history", thinned(history)},
            {"case", problem.text},
            {"dimension", problem.dimension},
            {"views", views_json(report_views(run))},
            {"times", report_pictures.times},
            {"frames", Json::array()}};
  for (const Species& species : problem.species) data["layers"].push_back(species.name);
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
  }
  Picture map;
  for (const int owner : report_pictures.owners)
    map.levels.push_back(owner >= 0               ? owner
                         : owner == Raster::solid ? Picture::solid
                                                  : Picture::outside);
  data["map"] = picture_json(map);
  for (const std::vector<Picture>& frame : report_pictures.frames) {
    data["frames"].push_back(Json::array());
    for (const Picture& picture : frame) data["frames"].back().push_back(picture_json(picture));
  }
  return page_with(data);
}

Picture pore_slices(const Grid& grid) {
  std::vector<double> solid;
  for (const View& view : slice_views(grid)) {
    for (std::size_t pixel = 0; pixel < view.size(); ++pixel)
      solid.push_back(owns_solid_at(grid, view.centre_of(pixel)) ? 1 : 0);
  }
  ranks::sum_in_place(solid);
  Picture map;
  for (const double count : solid) map.levels.push_back(count > 0 ? Picture::solid : 0);
  return map;
}

std::string upscale_report(const Grid& grid, const Picture& slices, const std::string& summary) {
  Json shown = Json::parse(summary);
  shown.erase("blocks");
  return page_with({{"kind", "upscale"},
                    {"summary", shown},
                    {"dimension", grid.dimension},
                    {"views", views_json(slice_views(grid))},
                    {"map", picture_json(slices)}});
}

}  // namespace poreweave
