#include "weir/rules/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <algorithm>
#include <atomic>
#include <new>

namespace weir::rules {

template <auto Free>
struct Freer {
  template <typename T>
  void operator()(T* object) const {
    Free(object);
  }
};
template <typename T, auto Free>
using Owned = std::unique_ptr<T, Freer<Free>>;
using Code = Owned<pcre2_code, pcre2_code_free>;

namespace {

constexpr uint32_t kMaxGroups = 16;
constexpr size_t kJitStackStart = 32 * kKiB;
constexpr size_t kJitStackLimit = 1 * kMiB;
constexpr uint32_t kInterpreterHeapKiB = 4096;
/// Making machine code costs as much as interpreting this many bytes, a search counting for kSearchCost more.
constexpr size_t kWorthNativeCode = 16 * kKiB;
constexpr size_t kSearchCost = 400;
/// A search that the interpreter does not finish in so few steps is begun again in machine code. So only
/// that, whose count of steps differs, ever gives up.
constexpr uint32_t kTrialMatchLimit = 2000;

uint32_t options_of(std::string_view flags) {
  // Packets are not UTF-8, and the JIT does not check.
  uint32_t options = PCRE2_NEVER_UTF;
  for (const char flag : flags) {
    switch (flag) {
      case 'i': options |= PCRE2_CASELESS; break;
      case 's': options |= PCRE2_DOTALL; break;
      case 'm': options |= PCRE2_MULTILINE; break;
      case 'x': options |= PCRE2_EXTENDED; break;
      case 'A': options |= PCRE2_ANCHORED; break;
      case 'E': options |= PCRE2_DOLLAR_ENDONLY; break;
      case 'G': options |= PCRE2_UNGREEDY; break;
      default: throw RegexError(std::string("unknown flag '") + flag + "'", 0);
    }
  }
  return options;
}

Code compile_pattern(const std::string& pattern, uint32_t options, int& error, size_t& position) {
  return Code(pcre2_compile(as_bytes(pattern).data(), pattern.size(), options, &error, &position, nullptr));
}

uint32_t pattern_info(const pcre2_code* code, uint32_t what) {
  uint32_t value = 0;
  pcre2_pattern_info(code, what, &value);
  return value;
}

/// Errs towards true: a "$" in a class counts.
bool mentions_end(std::string_view pattern) {
  for (size_t at = 0; at < pattern.size(); ++at) {
    const char c = pattern[at];
    if (c == '$' || (c == '(' && pattern.substr(at).starts_with("(?!"))) return true;
    if (c == '\\' && ++at < pattern.size() &&
        std::string_view("zZbB").find(pattern[at]) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

}  // namespace

struct RegexScratch::State {
  Owned<pcre2_match_data, pcre2_match_data_free> match{pcre2_match_data_create(kMaxGroups + 1, nullptr)};
  Owned<pcre2_match_context, pcre2_match_context_free> context{pcre2_match_context_create(nullptr)};
  Owned<pcre2_jit_stack, pcre2_jit_stack_free> stack{
      pcre2_jit_stack_create(kJitStackStart, kJitStackLimit, nullptr)};
  Owned<pcre2_match_context, pcre2_match_context_free> trial{pcre2_match_context_create(nullptr)};
  size_t groups_set = 0;
};

RegexScratch::RegexScratch(uint32_t match_limit) : state_(std::make_unique<State>()) {
  if (!state_->match || !state_->context || !state_->trial) throw std::bad_alloc();
  pcre2_set_match_limit(state_->trial.get(), std::min(match_limit, kTrialMatchLimit));
  pcre2_set_match_limit(state_->context.get(), match_limit);
  pcre2_set_heap_limit(state_->context.get(), kInterpreterHeapKiB);
  pcre2_jit_stack_assign(state_->context.get(), nullptr, state_->stack.get());
}

RegexScratch::~RegexScratch() = default;

Bytes RegexScratch::group(Bytes subject, size_t index) const {
  if (index >= state_->groups_set) return {};
  const PCRE2_SIZE* ends = pcre2_get_ovector_pointer(state_->match.get()) + 2 * index;
  if (ends[0] > ends[1] || ends[1] > subject.size()) return {};
  return subject.subspan(ends[0], ends[1] - ends[0]);
}

struct Regex::State {
  struct Compiled {
    Code code;
    bool is_native = false;
  };

  ~State() {
    delete interpreted.load();
    delete native.load();
  }

  /// Threads that race here each compile, and all but one throw theirs away: none waits.
  const Compiled& compiled(bool natively) {
    std::atomic<const Compiled*>& slot = natively ? native : interpreted;
    const Compiled* first = slot.load(std::memory_order_acquire);
    if (first != nullptr) return *first;
    auto made = std::make_unique<Compiled>();
    int error = 0;
    size_t position = 0;
    made->code = compile_pattern(pattern, options, error, position);
    size_t size = 0;
    made->is_native = natively && made->code &&
                      pcre2_jit_compile(made->code.get(), PCRE2_JIT_COMPLETE) == 0 &&
                      pcre2_pattern_info(made->code.get(), PCRE2_INFO_JITSIZE, &size) == 0 && size > 0;
    return slot.compare_exchange_strong(first, made.get()) ? *made.release() : *first;
  }

  bool is_still_cold(size_t bytes) {
    return native.load(std::memory_order_relaxed) == nullptr &&
           work.fetch_add(bytes + kSearchCost, std::memory_order_relaxed) + bytes < kWorthNativeCode;
  }

  std::string pattern;
  std::atomic<const Compiled*> interpreted{nullptr};
  std::atomic<const Compiled*> native{nullptr};
  std::atomic<size_t> work{0};
  uint32_t options = 0;
  uint16_t groups = 0;
  bool is_anchored = false;
  bool looks_at_end = false;
};

Regex::Regex(std::string_view pattern, std::string_view flags) : state_(std::make_unique<State>()) {
  state_->pattern = pattern;
  state_->options = options_of(flags);
  // This compilation only checks the pattern, so it leaves out the optimisations. One of them would also
  // report a leading ".*" as an anchor.
  constexpr uint32_t kCheckOnly = PCRE2_NO_DOTSTAR_ANCHOR | PCRE2_NO_AUTO_POSSESS | PCRE2_NO_START_OPTIMIZE;
  int error = 0;
  size_t position = 0;
  const Code code = compile_pattern(state_->pattern, state_->options | kCheckOnly, error, position);
  if (!code) {
    PCRE2_UCHAR message[160];
    pcre2_get_error_message(error, message, sizeof message);
    throw RegexError(reinterpret_cast<const char*>(message), position);
  }
  state_->groups = pattern_info(code.get(), PCRE2_INFO_CAPTURECOUNT);
  state_->is_anchored = (pattern_info(code.get(), PCRE2_INFO_ALLOPTIONS) & PCRE2_ANCHORED) != 0;
  state_->looks_at_end = mentions_end(pattern);
}

Regex::~Regex() = default;

Regex::Result Regex::search(Bytes subject, size_t from, bool at_start, RegexScratch& scratch) const {
  RegexScratch::State& memory = scratch.state();
  memory.groups_set = 0;
  if (from > subject.size() || (state_->is_anchored && !at_start && from == 0)) return {};

  const uint8_t* bytes = subject.empty() ? as_bytes("").data() : subject.data();
  const auto run = [&](const State::Compiled& compiled, pcre2_match_context* context) {
    if (!compiled.code) return PCRE2_ERROR_NOMEMORY;
    return (compiled.is_native ? pcre2_jit_match : pcre2_match)(compiled.code.get(), bytes, subject.size(),
                                                                from, at_start ? 0 : PCRE2_NOTBOL,
                                                                memory.match.get(), context);
  };
  int found = PCRE2_ERROR_MATCHLIMIT;
  if (state_->is_still_cold(subject.size())) found = run(state_->compiled(false), memory.trial.get());
  if (found < PCRE2_ERROR_NOMATCH) found = run(state_->compiled(true), memory.context.get());
  if (found < 0) return {found == PCRE2_ERROR_NOMATCH ? Result::Kind::no_match : Result::Kind::gave_up};
  memory.groups_set = found == 0 ? kMaxGroups + 1 : found;
  const PCRE2_SIZE* ends = pcre2_get_ovector_pointer(memory.match.get());
  return {Result::Kind::match, ends[0], ends[1]};
}

bool Regex::is_anchored() const { return state_->is_anchored; }
bool Regex::looks_at_end() const { return state_->looks_at_end; }
std::string_view Regex::pattern() const { return state_->pattern; }
size_t Regex::groups() const { return state_->groups; }

}  // namespace weir::rules
