// poreweave._core: the calls of the C++ header, without the GIL. The package wraps them.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "core/stopwatch.hpp"
#include "io/files.hpp"
#include "io/text.hpp"
#include "poreweave/poreweave.hpp"

namespace {

namespace nb = nanobind;
using namespace poreweave;
using Input = nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu>;
using Output = nb::ndarray<nb::numpy, double>;
using Words = std::vector<std::string>;
using Path = std::filesystem::path;

ArrayView view_of(const Input& array) {
  const auto kind = static_cast<nb::dlpack::dtype_code>(array.dtype().code);
  const std::string bits = std::to_string(array.dtype().bits);
  using enum nb::dlpack::dtype_code;
  return {array.data(),
          kind == Bool    ? "bool"
          : kind == UInt  ? "uint" + bits
          : kind == Int   ? "int" + bits
          : kind == Float ? "float" + bits
                          : "complex",
          {array.shape_ptr(), array.shape_ptr() + array.ndim()}};
}

/// Values are doubles, or rows of them.
template <class Value>
Output to_numpy(std::vector<Value> values) {
  auto* held = new std::vector<Value>(std::move(values));
  const nb::capsule owner(held,
                          [](void* own) noexcept { delete static_cast<std::vector<Value>*>(own); });
  const std::array<std::size_t, 2> shape{held->size(), 3};
  return {held->data(), std::is_same_v<Value, double> ? 1U : 2U, shape.data(), owner};
}

template <class Work>
auto released(const Work& work) {
  const nb::gil_scoped_release others_may_run;
  return work();
}

/// After `patience` seconds, Python's signal handlers run now and then, and `show` is told the
/// status.
template <class Work>
auto watched(const nb::callable& show, double patience, const Work& work) {
  const Stopwatch clock;
  const ProgressListener listener([&](const std::string& status) {
    if (clock.seconds() < patience) return;
    const nb::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    show(status);
  });
  return released(work);
}

/// A file's bytes may be in a message, and they need not be UTF-8.
nb::str text_of(const std::string& text) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

nb::list texts_of(const Words& texts) {
  nb::list all;
  for (const std::string& text : texts) all.append(text_of(text));
  return all;
}

template <class Error>
void add_error(nb::module_& module, const char* name, const char* purpose, PyObject* base) {
  PyObject* type =
      PyErr_NewExceptionWithDoc((std::string("poreweave.") + name).c_str(), purpose, base, nullptr);
  module.attr(name) = nb::borrow(type);
  nb::register_exception_translator(
      [](const std::exception_ptr& thrown, void* own_type) {
        try {
          std::rethrow_exception(thrown);
        } catch (const Error& error) {
          PyErr_SetObject(static_cast<PyObject*>(own_type), text_of(error.what()).ptr());
        }
      },
      type);
}

template <class... Names, class Result>
auto array_from(Result (Run::*call)(const Names&...) const) {
  return [call](const Run& run, const Names&... names) {
    return to_numpy(released([&] { return (run.*call)(names...); }));
  };
}

void add_case(nb::module_& module) {
  module.def("read_text", [](const Path& file) {
    Words notes;
    const std::string text =
        decode_text(read_file(file, "", max_text_bytes), file.string(), &notes);
    return nb::make_tuple(text_of(text), texts_of(notes));
  });
  nb::class_<Case>(module, "Case")
      .def("__init__", [](Case* own, const std::string& text,
                          const Path& file) { new (own) Case(Case::parse(text, file)); })
      .def("set",
           [](Case& own, const std::string& key, const std::string& value) { own.set(key, value); })
      .def("set_array", [](Case& own, const std::string& key,
                           const Input& array) { own.set_array(key, view_of(array)); })
      .def("check", [](const Case& own, double trial, const std::string& device, bool cache,
                       const nb::callable& show) {
        const Plan plan = watched(show, 0, [&] {
          return cache ? own.check_with_cache(trial, device) : own.check(trial, device);
        });
        return nb::make_tuple(text_of(plan.text), plan.memory, plan.seconds, plan.is_lower_bound,
                              texts_of(plan.warnings));
      });
}

void add_run(nb::module_& module) {
  const auto without_gil = nb::call_guard<nb::gil_scoped_release>();
  nb::class_<Run>(module, "Run")
      .def("__init__",
           [](Run* own, const Case& given, const std::string& device, int threads,
              const std::string& out, bool resume, bool overwrite, bool cache,
              const nb::callable& show) {
             watched(show, 0, [&] {
               new (own) Run(given, {device, threads, out, resume, overwrite, cache});
             });
           })
      // A short step is finished first, so that the run can go on after Ctrl-C.
      .def("step",
           [](Run& run, const nb::callable& show) { watched(show, 1, [&] { run.step(); }); })
      .def("save", &Run::save, without_gil)
      .def("close", &Run::close, without_gil)
      .def("done", &Run::done)
      .def("time", &Run::time)
      .def("steps_taken", &Run::steps_taken)
      .def("steps", &Run::steps)
      .def("dimension", &Run::dimension)
      .def("species", &Run::species)
      .def("subdomains", &Run::subdomains)
      .def("positions", array_from(&Run::positions))
      .def("volumes", array_from(&Run::volumes))
      .def("velocities", array_from(&Run::velocities))
      .def("pressures", array_from(&Run::pressures))
      .def("field", array_from(&Run::field))
      .def("set_field",
           [](Run& run, const std::string& subdomain, const std::string& species,
              const nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>& values) {
             released([&] {
               run.set_field(subdomain, species, {values.data(), values.data() + values.size()});
             });
           })
      .def("sites",
           [](const Run& run, const std::string& subdomain) {
             const Run::Sites sites = run.sites(subdomain);
             return std::tuple(sites.first, sites.spacing, sites.counts);
           })
      .def("probe", &Run::probe)
      .def("mass", &Run::mass)
      .def("summary", &Run::summary, without_gil)
      .def("warnings", [](const Run& run) { return texts_of(run.warnings()); })
      .def("history", [](const Run& run) {
        nb::dict columns;
        for (Run::Column& column : run.history())
          columns[text_of(column.name)] = nb::cast(to_numpy(std::move(column.values)));
        return columns;
      });
}

}  // namespace

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): the macro's signature
  module.attr("version") = POREWEAVE_VERSION;
  add_error<InputError>(module, "InputError", "The input or the call is wrong.", PyExc_ValueError);
  add_error<RunError>(module, "RunError", "The input was accepted, but the run could not finish.",
                      PyExc_RuntimeError);
  add_case(module);
  add_run(module);
  module.def(
      "upscale",
      [](const Path& file, const std::optional<Input>& array, const Words& options,
         const std::optional<Input>& mask, const nb::callable& show) {
        const ArrayView inside = mask ? view_of(*mask) : ArrayView{};
        return watched(show, 0, [&] {
          return array ? upscale(view_of(*array), options, inside) : upscale(file, options, inside);
        });
      },
      nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg());
}
