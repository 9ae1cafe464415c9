#include "weir/archive/print.h"

#include "sample.h"

namespace weir::archive {
namespace {

std::string printed(Format format, FunctionRef<void(Printer&)> print) {
  std::string text;
  Printer printer(format, [&text](std::string_view more) { text += more; });
  print(printer);
  printer.finish();
  return text;
}

TEST(Printer, ShowsFlows) {
  const auto print = [](Printer& printer) {
    printer.begin_flows();
    printer.print(contact("2001:db8::1", "2001:db8::2", 445, 7));
  };
  EXPECT_EQ(printed(Format::table, print),
            "start (UTC)              duration  proto  source               destination        flags     "
            "packets  bytes\n"
            "2024-05-06 07:00:00.007     0.000  TCP    [2001:db8::1]:40000  [2001:db8::2]:445  ......S.      "
            "  1     48\n");
  EXPECT_EQ(
      printed(Format::csv, print),
      "start,end,duration_ms,proto,src_ip,src_port,dest_ip,dest_port,tcp_flags,packets,bytes,tos,vlan,src_as,"
      "dest_as,src_mask,dest_mask,in_if,out_if,next_hop,exporter,flow_id\n"
      "2024-05-06T07:00:00.007000+0000,2024-05-06T07:00:00.007000+0000,0,TCP,2001:db8::1,40000,2001:db8::2,"
      "445,"
      "......S.,1,48,0,0,0,0,0,0,0,0,,,0\n");
  EXPECT_THAT(printed(Format::json, print),
              testing::StartsWith(
                  R"({"start":"2024-05-06T07:00:00.007000+0000","end":"2024-05-06T07:00:00.007000+0000",)"
                  R"("duration_ms":0,"proto":"TCP","src_ip":"2001:db8::1","src_port":40000,)"));
}

TEST(Printer, KeepsARulesMessageText) {
  const auto print = [](Printer& printer) {
    printer.begin_alerts();
    printer.print(Alert{.rule = {.message = "=cmd|\"x\",\n\x1b[2J"}});
  };
  EXPECT_THAT(printed(Format::table, print), testing::EndsWith("=cmd|\"x\",\\x0a\\x1b[2J\n"));
  EXPECT_THAT(printed(Format::csv, print), testing::EndsWith(",\"'=cmd|\"\"x\"\",\\x0a\\x1b[2J\"\n"));
  EXPECT_THAT(printed(Format::json, print), testing::HasSubstr(R"("signature":"=cmd|\"x\",\n\u001b[2J")"));
}

TEST(Printer, ShowsGroupsUnderTheNamesOfTheirKeys) {
  EXPECT_EQ(printed(Format::json,
                    [](Printer& printer) {
                      printer.begin_groups(Table::flows, parse_keys("srcip4/24,dstport,proto"));
                      printer.print(Group{{ip_of("10.0.0.0"), {0, 53}, {0, 17}}, {1, 2, 3}, 4, 5});
                    }),
            R"({"srcip":"10.0.0.0/24","dstport":53,"proto":"UDP","flows":1,"packets":2,"bytes":3,)"
            R"("first":"1970-01-01T00:00:00.004000+0000","last":"1970-01-01T00:00:00.005000+0000"})"
            "\n");
  for (const char* keys : {"", "scrip", "dstport/8", "srcip/33"})
    EXPECT_THROW(parse_keys(keys), UsageError) << keys;
}

}  // namespace
}  // namespace weir::archive
