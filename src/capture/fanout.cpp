#include "fanout.h"

#include "layout.h"

namespace weir::capture {

std::vector<bpf_insn> host_pair_program(uint32_t link) {
  constexpr uint8_t kTags = 3;
  constexpr uint8_t kLabels = 4;
  constexpr uint8_t kLabelSteps = 5 * kLabels;
  std::vector<bpf_insn> code;
  const auto step = [&](uint16_t operation, uint32_t operand = 0) {
    code.push_back({operation, 0, 0, operand});
  };
  // Jumps count the steps that they leave out.
  const auto if_equal = [&](uint32_t value, uint8_t then, uint8_t otherwise) {
    code.push_back({BPF_JMP | BPF_JEQ, then, otherwise, value});
  };
  const auto load = [&](uint16_t width, uint32_t offset) { step(BPF_LD | BPF_IND | width, link + offset); };
  const auto advance = [&](uint32_t bytes) {
    step(BPF_MISC | BPF_TXA);
    step(BPF_ALU | BPF_ADD, bytes);
    step(BPF_MISC | BPF_TAX);
  };
  const auto return_hash = [&](uint32_t source, uint32_t destination) {  // eight steps
    load(BPF_W, source);
    step(BPF_ST);
    load(BPF_W, destination);
    step(BPF_LDX | BPF_MEM);
    step(BPF_ALU | BPF_ADD | BPF_X);
    step(BPF_ALU | BPF_MUL, 0x9e3779b1);
    step(BPF_ALU | BPF_RSH, 16);
    step(BPF_RET | BPF_A);
  };

  // X moves on until the IP header is two bytes past it.
  step(BPF_LDX, 12);
  for (int tag = 0; tag < kTags; ++tag) {
    load(BPF_H, 0);
    if_equal(kVlanType, 1, 0);
    if_equal(kOuterVlanType, 0, 3);
    advance(kVlanTag);
  }
  load(BPF_H, 0);
  if_equal(0x8864, 0, 4);  // PPPoE
  advance(8);
  step(BPF_JMP | BPF_JA, 1 + kLabelSteps);
  if_equal(0x8847, 0, kLabelSteps);  // MPLS
  for (int left = kLabels - 1; left >= 0; --left) {
    advance(4);
    load(BPF_B, 0);
    code.push_back({BPF_JMP | BPF_JSET, static_cast<uint8_t>(5 * left), 0, 1});  // bottom of the stack
  }
  load(BPF_B, 2);
  step(BPF_ALU | BPF_RSH, 4);
  if_equal(4, 0, 8);
  return_hash(2 + 12, 2 + 16);
  if_equal(6, 0, 8);
  return_hash(2 + 20, 2 + 36);
  step(BPF_RET, 0);
  return code;
}

}  // namespace weir::capture
