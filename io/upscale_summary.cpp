#include "io/upscale_summary.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <span>

#include "core/error.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

using Json = nlohmann::ordered_json;
constexpr std::array axis_names{"x", "y", "z"};

}  // namespace

std::string upscale_summary_json(const Upscaled& medium, const Grid& grid, const UpscaleRun& run) {
  Json json{{"format", 1}, {"status", run.failure.empty() ? "completed" : "failed"}};
  if (!run.failure.empty()) json["error"] = run.failure;
  json.update(Json{{"image", run.image},
                   {"size", std::span(grid.size).first(grid.dimension)},
                   {"voxel", grid.spacing},
                   {"periodic", run.periodic},
                   {"device", run.device},
                   {"ranks", ranks::count()},
                   {"wall_seconds", run.wall_seconds},
                   {"porosity", medium.porosity},
                   {"connected_porosity", medium.connected_porosity},
                   {"permeability", Json::object()},
                   {"permeability_md", Json::object()},
                   {"formation_factor", Json::object()},
                   {"warnings", medium.notes}});
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (const auto& permeability = medium.permeability[axis]) {
      json["permeability"][axis_names[axis]] = *permeability;
      json["permeability_md"][axis_names[axis]] = *permeability / millidarcy;
    }
    if (const auto& factor = medium.formation_factor[axis])
      json["formation_factor"][axis_names[axis]] = *factor;
  }
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

Upscaled read_upscale_summary(const std::filesystem::path& path, const std::string& origin) {
  Upscaled medium;
  try {
    const Json json = Json::parse(decode_text(read_file(path, origin, max_text_bytes), origin));
    if (json.at("status") != "completed")
      throw InputError(origin,
                       fmt::format("\"{}\" is of a run that did not complete", path.string()));
    medium.porosity = json.at("porosity");
    medium.connected_porosity = json.at("connected_porosity");
    for (int axis = 0; axis < 3; ++axis) {
      const auto entry = [&](const char* key) {
        const Json& table = json.at(key);
        return table.contains(axis_names[axis])
                   ? std::optional<double>(table[axis_names[axis]].get<double>())
                   : std::nullopt;
      };
      medium.permeability[axis] = entry("permeability");
      medium.formation_factor[axis] = entry("formation_factor");
    }
  } catch (const Json::exception& error) {
    throw InputError(origin, fmt::format("\"{}\" is not a summary of poreweave upscale: {}",
                                         path.string(), error.what()));
  }
  return medium;
}

}  // namespace poreweave
