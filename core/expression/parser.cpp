// muParser reads the text; its bytecode is then translated into ours, which also runs on a GPU.
#include <array>
#include <deque>
#include <fmt/format.h>
#include <map>
#include <muParser.h>
#include <numbers>

#include "core/error.hpp"
#include "core/expression/expression.hpp"

namespace poreweave {
namespace {

// muParser never computes here. Each function that it is given only returns its own Op, by which
// the translator recognises it.
template <Op Which, class... Arguments>
double identify(Arguments... /*unused*/) {
  return static_cast<double>(Which);
}

constexpr Op unary_plus = Op::constant;

void define_functions(mu::Parser& parser) {
  parser.ClearFun();
  parser.ClearConst();
  parser.ClearInfixOprt();
  parser.DefineInfixOprt("-", identify<Op::negate, double>);
  parser.DefineInfixOprt("+", identify<unary_plus, double>);
#define PW_UNARY(name) parser.DefineFun(#name, identify<Op::name, double>);
  // clang-format off
  PW_UNARY(abs) PW_UNARY(sqrt) PW_UNARY(exp) PW_UNARY(log) PW_UNARY(log2) PW_UNARY(log10)
  PW_UNARY(sin) PW_UNARY(cos) PW_UNARY(tan) PW_UNARY(asin) PW_UNARY(acos) PW_UNARY(atan)
  PW_UNARY(sinh) PW_UNARY(cosh) PW_UNARY(tanh) PW_UNARY(asinh) PW_UNARY(acosh) PW_UNARY(atanh)
  PW_UNARY(erf) PW_UNARY(erfc) PW_UNARY(floor) PW_UNARY(ceil) PW_UNARY(rint) PW_UNARY(sign)
  parser.DefineFun("ln", identify<Op::log, double>);
  // clang-format on
#undef PW_UNARY
  parser.DefineFun("pow", identify<Op::pow, double, double>);
  parser.DefineFun("atan2", identify<Op::atan2, double, double>);
  parser.DefineFun("mod", identify<Op::mod, double, double>);
  parser.DefineFun("min", identify<Op::min, const double*, int>);
  parser.DefineFun("max", identify<Op::max, const double*, int>);
}

std::string alias(int species) { return fmt::format("_species{}", species); }

/// Replaces each a(NAME) that is among the `species`.
void alias_activities(std::string& text, std::span<const std::string> species) {
  for (std::size_t at = text.find('a'); at != std::string::npos; at = text.find('a', at + 1)) {
    const char before = at > 0 ? text[at - 1] : ' ';
    if (std::isalnum(static_cast<unsigned char>(before)) != 0 || before == '_') continue;
    for (std::size_t end = text.find(')', at); end != std::string::npos && end < at + 80;
         end = text.find(')', end + 1)) {
      std::string call = text.substr(at, end + 1 - at);
      std::erase_if(call,
                    [](char letter) { return letter == ' ' || letter == '[' || letter == ']'; });
      const auto found = std::ranges::find(species, call);
      if (found == species.end()) continue;
      text.replace(at, end + 1 - at,
                   fmt::format(" {} ", alias(static_cast<int>(found - species.begin()))));
      break;
    }
  }
}

class Translator {
 public:
  Translator(const Expression::Constants& constants, const std::string& origin,
             std::span<const std::string> species)
      : constants_(constants), origin_(origin), species_(species) {}

  Expression translate(const std::string& text) {
    mu::Parser parser;
    parser.EnableOptimizer(false);
    define_functions(parser);
    parser.SetExpr(text);
    const mu::varmap_type used = parser.GetUsedVar();
    for (const auto& entry : used) {
      double* address = &storage_.emplace_back();
      meanings_.emplace(address, meaning(entry.first));
      parser.DefineVar(entry.first, address);
    }
    parser.Eval();  // compiles
    if (parser.GetNumResults() != 1) {
      throw InputError(origin_, fmt::format("\"{}\" has a comma outside a function's arguments; "
                                            "decimals take a point",
                                            text));
    }
    for (const mu::SToken* token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND;
         ++token) {
      append(*token);
    }
    return {stack_.back().code(), origin_};
  }

 private:
  [[nodiscard]] Expression meaning(const std::string& name) const {
    for (int s = 0; s < std::ssize(species_); ++s) {
      if (name != species_[s] && name != alias(s)) continue;
      if (name == "x" || name == "y" || name == "z" || name == "t" || name == "pi" ||
          constants_(name)) {
        throw InputError(origin_, fmt::format("\"{0}\" is a species and has another meaning too; "
                                              "write [{0}] for the species, or rename one",
                                              name));
      }
      return {{{Op::space, first_species_slot + s}}, origin_};
    }
    if (name == "x" || name == "y" || name == "z") return {{{Op::space, name[0] - 'x'}}, origin_};
    if (name == "t") return {{{Op::time}}, origin_};
    if (name == "pi") return std::numbers::pi;
    if (const auto value = constants_(name)) return *value;
    if (name == "saturation" && !species_.empty())
      throw InputError(origin_, "saturation needs the reaction's log_k");
    throw InputError(
        origin_,
        fmt::format("unknown name \"{}\"; define it under [constants], [series] or [field]{}", name,
                    species_.empty() ? "" : " or as a species"));
  }

  Expression pop() {
    Expression top = std::move(stack_.back());
    stack_.pop_back();
    return top;
  }

  void apply(Op op) {
    const Expression last = pop();
    if (arity(op) == 1) {
      stack_.push_back(Expression::apply(op, {last}));
    } else if (arity(op) == 2) {
      stack_.back() = Expression::apply(op, {stack_.back(), last});
    } else {
      const Expression middle = pop();
      stack_.back() = Expression::apply(op, {stack_.back(), middle, last});
    }
  }

  void call(const mu::generic_callable_type& function, int arguments) {
    if (arguments < 0) {  // muParser's mark for any number of them
      const auto op = static_cast<Op>(function.call_multfun(nullptr, 0));
      for (int left = -arguments; left > 1; --left) apply(op);
      return;
    }
    const auto op = static_cast<Op>(arguments == 1 ? function.call_fun<1>(0.0)
                                                   : function.call_fun<2>(0.0, 0.0));
    if (op != unary_plus) apply(op);
  }

  void append(const mu::SToken& token) {
    static const std::map<mu::ECmdCode, Op> operators = {
        {mu::cmADD, Op::add},    {mu::cmSUB, Op::subtract},  {mu::cmMUL, Op::multiply},
        {mu::cmDIV, Op::divide}, {mu::cmPOW, Op::pow},       {mu::cmLT, Op::less},
        {mu::cmGT, Op::greater}, {mu::cmLE, Op::less_equal}, {mu::cmGE, Op::greater_equal},
        {mu::cmEQ, Op::equal},   {mu::cmNEQ, Op::unequal},   {mu::cmLAND, Op::both},
        {mu::cmLOR, Op::either}, {mu::cmENDIF, Op::select}};
    if (token.Cmd == mu::cmVAL) {
      stack_.emplace_back(token.Val.data2);
    } else if (token.Cmd == mu::cmVAR) {
      stack_.push_back(meanings_.at(token.Val.ptr));
    } else if (token.Cmd == mu::cmFUNC) {
      call(token.Fun.cb, token.Fun.argc);
    } else if (operators.contains(token.Cmd)) {
      apply(operators.at(token.Cmd));
    } else if (token.Cmd != mu::cmIF && token.Cmd != mu::cmELSE) {
      throw InputError(origin_, "an expression cannot assign; to compare, write ==");
    }
  }

  const Expression::Constants& constants_;
  const std::string& origin_;
  std::span<const std::string> species_;
  std::deque<double> storage_;  // muParser knows a variable by its address
  std::map<const double*, Expression> meanings_;
  std::vector<Expression> stack_;
};

}  // namespace

Expression Expression::parse(std::string text, const Constants& constants,
                             const std::string& origin, std::span<const std::string> species) {
  const std::string written = text;
  alias_activities(text, species);
  for (int s = 0; s < std::ssize(species); ++s) {
    const std::string bracketed = fmt::format("[{}]", species[s]);
    for (std::size_t at = text.find(bracketed); at != std::string::npos; at = text.find(bracketed))
      text.replace(at, bracketed.size(), fmt::format(" {} ", alias(s)));
  }
  try {
    return Translator(constants, origin, species).translate(text);
  } catch (const mu::ParserError& error) {
    throw InputError(origin, fmt::format("cannot read \"{}\": {}", written, error.GetMsg()));
  }
}

}  // namespace poreweave
