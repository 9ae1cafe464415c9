#include "reputation.h"

#include "paths.h"
#include "statement.h"
#include "values.h"
#include "weir/base/file.h"
#include "weir/base/function_ref.h"

namespace weir::rules {
namespace {

constexpr uint64_t kMaxScore = 127;

void for_each_row(const std::string& path, FunctionRef<void(std::string_view)> take) {
  const std::string text = read_text_file(path);
  StatementReader reader(text, false);
  for (StatementReader::Entry entry; reader.next_line(entry);) {
    try {
      take(entry.text);
    } catch (const Rejection& rejection) {
      throw Error(fmt::format("{}:{}: {}", path, entry.line, rejection.what()));
    }
  }
}

}  // namespace

Reputation::Reputation(const Settings& settings) {
  read_categories(settings.reputation_categories_file);
  for (const std::string& file : settings.reputation_files)
    read_scores(join_path(settings.reputation_directory, file));
  for (auto& category : networks_) nest(category.second);
}

void Reputation::read_categories(const std::string& path) {
  for_each_row(path, [this](std::string_view row) {
    const auto [number, rest] = cut(row, ',');
    const std::string_view name = cut(rest, ',').first;
    if (name.empty()) reject_value(row, "number,name,description");
    categories_[std::string(name)] = read_unsigned(number, kMax8);
  });
}

void Reputation::read_scores(const std::string& path) {
  for_each_row(path, [this](std::string_view row) {
    const std::vector<std::string_view> cells = split(row, ',');
    if (cells[0] == "ip") return;
    const std::optional<AddressRange> range = AddressRange::parse(cells[0]);
    if (cells.size() != 3 || !range) reject_value(row, "address,category,score");
    const auto score = static_cast<uint8_t>(read_unsigned(cells[2], kMaxScore));
    networks_[read_unsigned(cells[1], kMax8)].push_back({*range, kOutermost, score});
  });
}

void Reputation::nest(std::vector<Network>& networks) {
  std::stable_sort(networks.begin(), networks.end(), [](const Network& a, const Network& b) {
    return a.range.first != b.range.first ? a.range.first < b.range.first : b.range.last < a.range.last;
  });
  for (size_t i = 1; i < networks.size(); ++i) {
    size_t around = i - 1;
    while (around != kOutermost && networks[around].range.last <= networks[i].range.last)
      around = networks[around].parent;
    networks[i].parent = around;
  }
}

std::optional<uint8_t> Reputation::category(std::string_view name) const {
  const auto found = categories_.find(name);
  return found == categories_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<uint8_t> Reputation::score(uint8_t category, const Address& address) const {
  const auto found = networks_.find(category);
  if (found == networks_.end()) return std::nullopt;
  const std::vector<Network>& networks = found->second;
  const auto after =
      std::partition_point(networks.begin(), networks.end(),
                           [&address](const Network& network) { return network.range.first <= address; });
  size_t at = after == networks.begin() ? kOutermost : after - networks.begin() - 1;
  while (at != kOutermost && networks[at].range.last < address) at = networks[at].parent;
  return at == kOutermost ? std::nullopt : std::optional(networks[at].score);
}

bool holds(const ReputationTest& test, const Address& source, const Address& destination) {
  const auto fits = [&test](const Address& address) {
    const std::optional<uint8_t> score = test.reputation->score(test.category, address);
    return test.if_unlisted ? !score : score && test.comparison.holds(*score);
  };
  switch (test.side) {
    case ReputationTest::Side::source: return fits(source);
    case ReputationTest::Side::destination: return fits(destination);
    case ReputationTest::Side::both: return fits(source) && fits(destination);
    case ReputationTest::Side::any: return fits(source) || fits(destination);
  }
  return false;
}

}  // namespace weir::rules
