// Any text as a rule file; then the transforms, probes and expressions of the rules that loaded, on that
// text.
#include "fuzz.h"
#include "weir/detect/database.h"
#include "weir/rules/check.h"

namespace weir::fuzz {
namespace {

void run_section(const rules::Section& section, Bytes input) {
  static rules::RegexScratch scratch(1000);
  std::string buffer(as_text(input.first(std::min<size_t>(input.size(), 256))));
  for (const rules::Transform& transform : section.transforms) transform.apply(transform, buffer);
  for (const rules::Step& step : section.steps) {
    if (const auto* probe = std::get_if<std::shared_ptr<const rules::Probe>>(&step)) {
      size_t cursor = buffer.size() / 2;
      (*probe)->run(as_bytes(buffer), cursor, {});
      require(cursor <= buffer.size(), "a probe leaves the cursor in the buffer");
    } else if (const auto* pcre = std::get_if<rules::Pcre>(&step)) {
      require(pcre->regex->search(as_bytes(buffer), 0, true, scratch).end <= buffer.size(),
              "a match lies in the buffer");
    }
  }
}

}  // namespace

std::vector<std::string> seeds() {
  std::vector<std::string> texts{
      "drop tcp [$HOME_NET, ![10.1.0.0/16,::1]] !80:90 <> 1.2.3.4-1.2.3.9 [:9,$HTTP_PORTS] (sid:1; \\\n "
      "rev:2;)\n#pass ip any any -> any any (sid:1;)",
      "alert http\n(\n http_header:field a; content:\"a;b\",nocase,depth 4; bufferlen:1<=>9,relative; "
      "ber_skip:0x20,optional;\n"
      " regex:\"/a/\",nocase; md5:\"900150983cd24fb0d6963f7d28e17f72\",length 3; service:http; sid:1;\n)",
      "alert ether any any -> any any (bits:\"0111 ?? 0x7E\", offset 9, errors 1; sid:1;)"};
  for (
      const char* options :
      {R"(msg:"a\"b"; content:!"a|0d 0a|"; http_uri; nocase; distance:-1; within:9; isdataat:!1,relative; urilen:1<>9,raw;)",
       R"x(pcre:"/(a|b)+\d{2}/RUi, flow:x"; classtype:unknown; reference:url,a.example; metadata:a b, c d;)x",
       "byte_extract:1,0,n,string,dec; byte_math:bytes 1,offset n,oper +,rvalue 2,result m; "
       "byte_test:2,!&,m,0,relative;"
       "byte_jump:4,0,dce,post_offset -1; base64_decode:bytes 4,relative; base64_data; entropy:value 1.5-7;",
       R"x(file.data; from_base64:offset 1; xor:extract 1 0; gunzip; subslice:1,-1; pcrexform:"(.+)"; domain; url_decode; bsize:>1;)x",
       "dns.query; absent:or_else; dataset:set,a,type string,memcap 1kb; dns.rrtype:!txt; requires:version "
       ">= 7 < 9 | > 10;",
       "flow:to_server,established; flowbits:isset,a|b; xbits:set,a,track ip_pair,expire 1; flowint:a,+,1; "
       "tag:host,1,seconds,src;"
       "threshold:type both,track by_src,count 1,seconds 2; stream_size:both,>,1; "
       "app-layer-protocol:!tls|http,either;",
       "flags:SA+,12; ttl:1-9; dsize:&0xf=1; ip_proto:!gre; asn1:oversize_length 1,relative_offset -1; "
       "rpc:1,*,2;",
       "ssl_state:client_hello|!server_keyx; ssl_version:tls1.2; tls_cert_notafter:2020-01-02T03:04<>2030;",
       "dce_iface:41414141-4242-4343-4444-454545454545,>1; dce_opnum:1,2-5;"}) {
    texts.push_back(std::string("alert tcp any any -> any any (") + options + " sid:1;)\n");
  }
  return texts;
}

void run(Bytes input) {
  static const rules::Vocabulary vocabulary = detect::vocabulary();
  rules::Settings settings;
  settings.datasets_may_write = false;
  settings.policy.enable = {"1"};
  rules::RuleSet set;
  try {
    set = rules::load_text(as_text(input), settings, vocabulary);
  } catch (const Error&) {
    return;
  }
  rules::lint(set);
  for (const rules::Diagnostic& diagnostic : set.diagnostics) {
    require(diagnostic.column <= diagnostic.text.size() + 1, "the caret lies in the rule");
    require(rules::render(diagnostic).find('\x1b') == std::string::npos,
            "a diagnostic is safe on a terminal");
  }
  for (const rules::Rule& rule : set.rules) {
    require(!set.describe(rule).text.empty(), "a rule keeps its text");
    for (const rules::Section& section : rule.sections) run_section(section, input);
  }
  detect::compile(std::move(set), {}, {});
}

}  // namespace weir::fuzz
