#pragma once

#include <atomic>

#include "header_index.h"
#include "prefilter.h"
#include "weir/bitstream/pattern.h"
#include "weir/detect/database.h"

namespace weir::detect {

/// What to do for one direction of one protocol's transactions.
struct TransactionPlan {
  struct Scan {
    BufferId buffer = 0;
    app::Stage ready = 0;
  };

  std::vector<Scan> fields;      ///< the buffers that have literals
  std::vector<BufferId> bodies;  ///< the body buffers that any rule reads
  std::vector<SignatureId> unkeyed;
  bool has_rules = false;
};

class Database {
 public:
  Database(rules::RuleSet rule_set, const Settings& settings, const match::Settings& match);

  std::span<const BufferId> buffers_of(const Signature& signature) const {
    return std::span(section_buffers).subspan(signature.first_buffer, signature.rule->sections.size());
  }

  struct CostCell {
    std::atomic<uint64_t> checks{0};
    std::atomic<uint64_t> matches{0};
    std::atomic<uint64_t> nanoseconds{0};
  };

  const rules::RuleSet rules;
  const Isa isa;
  bool has_payload_rules = false;
  bool transactions_read_anomalies = false;
  BufferCatalog catalog;
  std::vector<Signature> signatures;
  std::vector<BufferId> section_buffers;
  Audiences audiences;
  Prefilter prefilter;

  HeaderIndex address_rules;
  HeaderIndex packet_rules;  ///< those that no literal wakes
  std::vector<SignatureId> protocol_rules;
  std::vector<SignatureId> anomaly_rules;
  std::vector<PerDirection<TransactionPlan>> plans;  ///< by protocol

  std::vector<uint64_t> fields_in_use;  ///< by protocol, a bit a field

  /// A frame rule with a bit pattern is woken by its first; the others are always tried.
  std::unique_ptr<bitstream::PatternSet> frame_patterns;
  std::vector<SignatureId> frame_rules_by_pattern;
  std::vector<SignatureId> plain_frame_rules;

  mutable std::vector<CostCell> costs;

 private:
  void index_packet_rules(bool filtered);
  void index_frame_rules(bool filtered);
  void plan_transactions();
};

}  // namespace weir::detect
