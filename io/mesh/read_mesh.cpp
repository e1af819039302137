#include "io/mesh/read_mesh.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "io/mesh/gmsh.hpp"
#include "io/mesh/vtu.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

std::string for_shell(const std::filesystem::path& path) {
  return "'" + replaced(path.string(), "'", "'\\''") + "'";
}

/// Gmsh keeps a format's groups, so it comes first where it can read the file.
std::string conversion_of(const std::filesystem::path& file) {
  const std::string extension = lower_case(file.extension().string());
  const auto is_among = [&](std::initializer_list<std::string_view> all) {
    return std::ranges::count(all, extension) > 0;
  };
  const auto with = [&](const char* ending) {
    return for_shell(std::filesystem::path(file).replace_extension(ending));
  };
  if (is_among({".geo", ".step", ".stp", ".iges", ".igs", ".brep"}))
    return fmt::format("it is a geometry; mesh it: gmsh -3 {} -o {}", for_shell(file),
                       with(".msh"));
  if (is_among({".gz", ".zip"})) return "it is an archive; unpack it first";
  if (is_among({".pvtu", ".pvd", ".vtm"}))
    return "it lists other files; in ParaView, apply Merge Blocks and save that as .vtu";
  const std::string start = "it is neither Gmsh's .msh nor VTK's .vtu; convert it: ";
  if (is_among({".unv", ".med", ".mesh", ".bdf", ".nas"}))
    return start + fmt::format("gmsh {} -save -format msh41 -o {}", for_shell(file), with(".msh"));
  return start + fmt::format("meshio convert {} {}", for_shell(file), with(".vtu"));
}

}  // namespace

Mesh read_mesh(std::string bytes, const std::filesystem::path& file, const MeshRequest& request,
               std::vector<std::string>& notes) {
  std::string start = bytes.substr(0, 4096);
  std::erase(start, '\0');  // of UTF-16
  const std::string extension = lower_case(file.extension().string());
  const bool is_vtk = start.find("<VTKFile") != std::string::npos && extension != ".pvtu" &&
                      extension != ".pvd" && extension != ".vtm";
  if (is_vtk || extension == ".vtu")
    return make_mesh(parse_vtu(std::move(bytes), request), request, notes);
  if (extension != ".msh" && start.find("$MeshFormat") == std::string::npos &&
      start.find("$Comments") == std::string::npos)
    throw InputError(request.origin, conversion_of(file));
  if (!request.regions.empty())
    throw InputError(request.origin, "its regions are its physical groups; remove the key regions");
  return make_mesh(parse_gmsh(std::move(bytes), request.origin), request, notes);
}

}  // namespace poreweave
