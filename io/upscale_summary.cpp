#include "io/upscale_summary.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <span>

#include "core/error.hpp"
#include "core/grid/mask.hpp"
#include "core/machine/memory.hpp"
#include "core/ranks/ranks.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

using Json = nlohmann::ordered_json;
constexpr std::array axis_names{"x", "y", "z"};

Json by_axis_json(const ByAxis& values, double unit = 1) {
  Json json = Json::object();
  for (int axis = 0; axis < 3; ++axis) {
    if (values[axis]) json[axis_names[axis]] = *values[axis] / unit;
  }
  return json;
}

Json properties_json(const Properties& properties) {
  Json json{{"porosity", properties.porosity},
            {"connected_porosity", properties.connected_porosity},
            {"specific_surface", properties.specific_surface},
            {"permeability", by_axis_json(properties.permeability)},
            {"formation_factor", by_axis_json(properties.formation_factor)},
            {"dispersion", Json::object()}};
  for (int axis = 0; axis < 3; ++axis) {
    for (const Dispersion& each : properties.dispersion[axis]) {
      json["dispersion"][axis_names[axis]].push_back(
          {{"peclet", each.peclet},
           {"coefficient", each.coefficient},
           {"dispersivity", each.dispersivity},
           {"mobile",
            {{"porosity", each.mobile_porosity}, {"dispersivity", each.mobile_dispersivity}}},
           {"immobile",
            {{"porosity", each.immobile_porosity},
             {"exchange_rate_per_diffusivity", each.exchange_rate}}}});
      Json& entry = json["dispersion"][axis_names[axis]].back();
      if (each.transverse_dispersivity)
        entry["transverse_dispersivity"] = *each.transverse_dispersivity;
      if (each.film) entry["film_thickness"] = *each.film;
      if (each.mobile_film) entry["mobile"]["film_thickness"] = *each.mobile_film;
    }
  }
  return json;
}

std::optional<double> number_in(const Json& table, const char* key) {
  return table.contains(key) ? std::optional(table[key].get<double>()) : std::nullopt;
}

/// The first releases had neither surface nor dispersion.
Properties properties_of(const Json& json) {
  Properties properties;
  properties.porosity = json.at("porosity");
  properties.connected_porosity = json.at("connected_porosity");
  properties.specific_surface = json.value("specific_surface", 0.0);
  const Json dispersion = json.value("dispersion", Json::object());
  for (int axis = 0; axis < 3; ++axis) {
    properties.permeability[axis] = number_in(json.at("permeability"), axis_names[axis]);
    properties.formation_factor[axis] = number_in(json.at("formation_factor"), axis_names[axis]);
    for (const Json& each : dispersion.value(axis_names[axis], Json::array())) {
      properties.dispersion[axis].push_back(
          {each.at("peclet"), each.at("coefficient"), each.at("dispersivity"),
           each.at("mobile").at("porosity"), each.at("mobile").at("dispersivity"),
           each.at("immobile").at("porosity"),
           each.at("immobile").at("exchange_rate_per_diffusivity"),
           number_in(each, "transverse_dispersivity"), number_in(each, "film_thickness"),
           number_in(each.at("mobile"), "film_thickness")});
    }
  }
  return properties;
}

Json medium_json(const Upscaled& medium) {
  Json json{{"size", std::span(medium.size).first(medium.dimension)}, {"voxel", medium.voxel}};
  json.update(properties_json(medium));
  json["warnings"] = medium.notes;
  if (medium.blocks.empty()) return json;
  const Blocks& blocks = medium.blocks[0];
  json["blocks"] = {{"edge", blocks.edge},
                    {"counts", std::span(blocks.counts).first(medium.dimension)}};
  for (const Properties& block : blocks.properties)
    json["blocks"]["properties"].push_back(properties_json(block));
  return json;
}

/// Throws one of the library's exceptions, or std::invalid_argument.
Upscaled medium_of(const Json& json) {
  const auto require = [](bool holds, const char* what) {
    if (!holds) throw std::invalid_argument(what);
  };
  Upscaled medium;
  static_cast<Properties&>(medium) = properties_of(json);
  medium.notes = json.value("warnings", medium.notes);
  const std::vector<int> size = json.value("size", std::vector<int>{});
  medium.dimension = static_cast<int>(std::min<std::size_t>(size.size(), 3));
  std::copy_n(size.begin(), medium.dimension, medium.size.begin());
  medium.voxel = json.value("voxel", 0.0);
  if (!json.contains("blocks")) return medium;
  const int edge = json["blocks"].at("edge");
  const Json& list = json["blocks"].at("properties");
  require(edge > 0 && medium.voxel > 0 && std::ranges::min(medium.size) > 0,
          "its blocks have no size");
  double count = 1;
  for (const int voxels : medium.size)
    count *= std::max(1.0, std::floor((voxels + std::floor(edge / 2.0)) / edge));
  require(count == static_cast<double>(list.size()), "its blocks do not fill the image");
  std::ranges::transform(list, medium.blocks.emplace_back(medium.size, edge).properties.begin(),
                         properties_of);
  for (const Properties& block : medium.blocks[0].properties) {
    for (int axis = 0; axis < 3; ++axis)
      require(block.dispersion[axis].size() == medium.dispersion[axis].size(),
              "a block lacks a Peclet number");
  }
  return medium;
}

/// The least, the quartiles and the greatest. Blocks without a value are left out.
template <class Value>
Json quartiles(const Blocks& blocks, const Value& value) {
  std::vector<double> values;
  for (const Properties& block : blocks.properties) {
    if (const std::optional<double> found = value(block)) values.push_back(*found);
  }
  std::ranges::sort(values);
  Json json = Json::array();
  for (int k = 0; k <= 4 && !values.empty(); ++k) {
    const double place = static_cast<double>(values.size() - 1) * k / 4;
    json.push_back(std::lerp(values[std::lround(std::floor(place))],
                             values[std::lround(std::ceil(place))], place - std::floor(place)));
  }
  return json;
}

Json scatter_json(const Upscaled& medium, const Blocks& blocks) {
  Json json{{"edge", blocks.edge},
            {"count", blocks.properties.size()},
            {"porosity", quartiles(blocks, std::mem_fn(&Properties::porosity))},
            {"specific_surface", quartiles(blocks, std::mem_fn(&Properties::specific_surface))}};
  for (int axis = 0; axis < medium.dimension; ++axis) {
    const char* name = axis_names[axis];
    if (medium.permeability[axis] > 0)
      json["permeability"][name] =
          quartiles(blocks, [&](const Properties& block) { return block.permeability[axis]; });
    if (medium.formation_factor[axis])
      json["formation_factor"][name] =
          quartiles(blocks, [&](const Properties& block) { return block.formation_factor[axis]; });
    for (std::size_t k = 0; k < medium.dispersion[axis].size(); ++k) {
      json["dispersivity"][name].push_back(quartiles(
          blocks, [&](const Properties& block) { return block.dispersion[axis][k].dispersivity; }));
    }
  }
  return json;
}

std::string text_of(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string upscale_summary_json(const Upscaled& medium, const UpscaleRun& run) {
  Json json{{"format", 1}, {"status", run.failure.empty() ? "completed" : "failed"}};
  if (!run.failure.empty()) json["error"] = run.failure;
  ByAxis extrapolated;
  for (int axis = 0; axis < 3; ++axis) {
    if (medium.grid_error[axis])
      extrapolated[axis] = *medium.permeability[axis] / (1 + *medium.grid_error[axis]);
  }
  json.update(Json{{"image", run.image},
                   {"periodic", run.periodic},
                   {"refine", run.refine},
                   {"device", run.device},
                   {"ranks", ranks::count()},
                   {"wall_seconds", run.wall_seconds},
                   {"permeability_md", by_axis_json(medium.permeability, millidarcy)},
                   {"permeability_grid_error", by_axis_json(medium.grid_error)},
                   {"permeability_extrapolated", by_axis_json(extrapolated)}});
  if (run.threshold) json["threshold"] = *run.threshold;
  if (run.mask != nullptr)
    json["mask"] = {{"shape", run.mask->description}, {"share", run.mask->share}};
  if (!medium.permeability_tensor.empty()) json["permeability_tensor"] = medium.permeability_tensor;
  json.update(medium_json(medium));
  std::vector<const Blocks*> levels;
  for (const Blocks& blocks : medium.blocks) levels.push_back(&blocks);
  std::ranges::sort(levels, {}, &Blocks::edge);
  for (const Blocks* blocks : levels) json["scatter"].push_back(scatter_json(medium, *blocks));
  return text_of(json, 2);
}

Upscaled read_upscale_summary(const std::filesystem::path& path, const std::string& origin) {
  const auto refusal = [&](const std::exception& error) {
    return InputError(origin, fmt::format("\"{}\" is not a summary of poreweave upscale: {}",
                                          path.string(), error.what()));
  };
  try {
    const Json json =
        Json::parse(decode_text(read_file(path, origin, machine_memory() / 50), origin));
    if (json.contains("species"))
      throw InputError(
          origin,
          fmt::format(
              "\"{}\" is the summary of a run, and a medium needs that of poreweave upscale",
              path.string()));
    if (json.at("status") != "completed")
      throw InputError(origin,
                       fmt::format("\"{}\" is of a run that did not complete", path.string()));
    return medium_of(json);
  } catch (const Json::exception& error) {
    throw refusal(error);
  } catch (const std::invalid_argument& error) {
    throw refusal(error);
  }
}

std::optional<std::string> upscaled_image(const std::filesystem::path& summary) {
  const Json json = Json::parse(read_file(summary, "--out"), nullptr, false);
  if (!json.is_object() || !json.contains("image") || !json["image"].is_string())
    return std::nullopt;
  return json["image"].get<std::string>();
}

std::string upscaled_text(const Upscaled& medium) { return text_of(medium_json(medium), -1); }

std::optional<Upscaled> parse_upscaled(const std::string& text) {
  try {
    return medium_of(Json::parse(text));
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

}  // namespace poreweave
