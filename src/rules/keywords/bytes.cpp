// The keywords that read a number out of a buffer: byte_test, byte_jump, byte_extract and byte_math.
#include "draft.h"

namespace weir::rules {
namespace {

constexpr int32_t kFarthestNumber = 1 << 24;
constexpr int32_t kLongestBinary = 8;
constexpr int32_t kLongestText = 23;

/// Gathers the options that all four share.
class NumberOptions {
 public:
  NumberOptions(Draft& draft, std::string_view width, std::string_view offset)
      : draft_(draft), width_(width) {
    number_.width = draft.read_offset(width, 0, kLongestText);
    number_.offset = draft.read_offset(offset, -kFarthestNumber, kFarthestNumber);
  }

  void read(std::string_view item) {
    const auto [name, value] = first_word(item);
    if (equals_nocase(item, "relative")) {
      number_.relative = true;
    } else if (equals_nocase(item, "little") || equals_nocase(item, "big")) {
      number_.little_endian = equals_nocase(item, "little");
    } else if (name == "endian") {
      number_.little_endian = choose<bool>(value, {{"little", true}, {"big", false}});
    } else if (equals_nocase(item, "dce")) {
      number_.dce = true;
    } else if (name == "bitmask") {
      number_.bitmask = read_c_unsigned(value);
    } else if (equals_nocase(name, "string")) {
      is_text_ = true;
      if (!value.empty()) read_base(value);
    } else if (equals_nocase(item, "hex") || equals_nocase(item, "dec") || equals_nocase(item, "oct")) {
      read_base(item);
    } else {
      reject_word(item, {"relative", "little", "big", "dce", "bitmask", "string", "hex", "dec", "oct"});
    }
  }

  NumberAt finish(int8_t default_base, bool may_be_empty = false) {
    if (!is_text_ && base_)
      reject(reason::kConflict, {}, "a base is only for a number written as text", "add 'string'");
    if (is_text_) number_.text_base = base_.value_or(default_base);
    if (!is_text_ && number_.width.variable < 0 &&
        (number_.width.constant > kLongestBinary || (number_.width.constant == 0 && !may_be_empty))) {
      reject_value(width_, "1 to 8 bytes");
    }
    if (number_.dce) {
      if (is_text_ || number_.little_endian)
        reject(reason::kConflict, {}, "'dce' itself decides how the number is read");
      draft_.restrict_protocols(draft_.environment().protocol_family("dcerpc"));
    }
    return number_;
  }

 private:
  void read_base(std::string_view word) {
    base_ = choose<int8_t>(word, {{"hex", 16}, {"dec", 10}, {"oct", 8}});
  }

  Draft& draft_;
  std::string_view width_;
  NumberAt number_;
  bool is_text_ = false;
  std::optional<int8_t> base_;
};

std::vector<std::string_view> positional_items(const Option& option, size_t least, std::string_view form) {
  std::vector<std::string_view> items = split(option.value, ',');
  if (items.size() < least) reject_value(option.value, form);
  return items;
}

void parse_byte_test(Draft& draft, const Option& option) {
  using Test = ByteTest::Test;
  const auto items = positional_items(option, 4, "bytes,operator,value,offset");
  ByteTest test;
  std::string_view sign = items[1];
  test.negated = take_negation(sign);
  if (!test.negated || !sign.empty()) {
    test.test = choose<Test>(sign, {{"=", Test::equal},
                                    {"<", Test::less},
                                    {">", Test::greater},
                                    {"<=", Test::at_most},
                                    {">=", Test::at_least},
                                    {"&", Test::bit_and},
                                    {"^", Test::bit_xor}});
  }
  test.value = draft.read_operand(items[2]);
  NumberOptions options(draft, items[0], items[3]);
  for (const std::string_view item : std::span(items).subspan(4)) options.read(item);
  test.number = options.finish(0);
  draft.add_after_last(test, test.number.relative);
}

void parse_byte_jump(Draft& draft, const Option& option) {
  const auto items = positional_items(option, 2, "bytes,offset");
  ByteJump jump;
  NumberOptions options(draft, items[0], items[1]);
  for (const std::string_view item : std::span(items).subspan(2)) {
    const auto [name, value] = first_word(item);
    if (name == "multiplier") {
      jump.multiplier = read_unsigned(value, kMax16);
    } else if (name == "post_offset") {
      jump.post_offset = draft.read_offset(value, -kFarthestNumber, kFarthestNumber);
    } else if (item == "align") {
      jump.align = true;
    } else if (item == "from_beginning" || item == "from_end") {
      if (jump.from != ByteJump::From::number)
        reject(reason::kConflict, item, "a jump has one starting point");
      jump.from = item == "from_end" ? ByteJump::From::end : ByteJump::From::beginning;
    } else {
      options.read(item);
    }
  }
  jump.number = options.finish(0, true);
  draft.add_after_last(jump, jump.number.relative);
}

void parse_byte_extract(Draft& draft, const Option& option) {
  const auto items = positional_items(option, 3, "bytes,offset,name");
  ByteExtract extract;
  NumberOptions options(draft, items[0], items[1]);
  for (const std::string_view item : std::span(items).subspan(3)) {
    const auto [name, value] = first_word(item);
    if (name == "multiplier") {
      extract.multiplier = read_unsigned(value, kMax16);
    } else if (name == "align") {
      extract.align = choose<uint8_t>(value, {{"2", 2}, {"4", 4}});
    } else {
      options.read(item);
    }
  }
  extract.number = options.finish(10);
  extract.variable = draft.define_variable(items[2]);
  draft.add_after_last(extract, extract.number.relative);
}

void parse_byte_math(Draft& draft, const Option& option) {
  using Operator = ByteMath::Operator;
  std::vector<std::string_view> items = split(option.value, ',');
  const auto take = [&](std::string_view name) {
    const auto found = std::find_if(items.begin(), items.end(),
                                    [name](std::string_view item) { return first_word(item).first == name; });
    if (found == items.end()) reject(reason::kValue, option.value, quote(name) + " is missing");
    const std::string_view value = first_word(*found).second;
    items.erase(found);
    return value;
  };
  ByteMath math;
  const std::string_view width = take("bytes");
  NumberOptions options(draft, width, take("offset"));
  math.op = choose<Operator>(take("oper"), {{"+", Operator::add},
                                            {"-", Operator::subtract},
                                            {"*", Operator::multiply},
                                            {"/", Operator::divide},
                                            {"<<", Operator::shift_left},
                                            {">>", Operator::shift_right}});
  math.right = draft.read_operand(take("rvalue"));
  math.variable = draft.define_variable(take("result"));
  for (const std::string_view item : items) options.read(item);
  math.number = options.finish(10);
  draft.add_after_last(math, math.number.relative);
}

constexpr Keyword kByteKeywords[] = {
    {"byte_test", parse_byte_test, Takes::value, kAnyDialect, {}, Role::match},
    {"byte_jump", parse_byte_jump, Takes::value, kAnyDialect, {}, Role::match},
    {"byte_extract", parse_byte_extract, Takes::value, kAnyDialect, {}, Role::match},
    {"byte_math", parse_byte_math, Takes::value, kAnyDialect, {}, Role::match}};

}  // namespace

std::span<const Keyword> byte_keywords() { return kByteKeywords; }

}  // namespace weir::rules
