#include "nfdump_peer.h"
#include "sample.h"

namespace weir::archive {
namespace {

TEST(Nfdump, GivesTheSameRowsForGeneratedFilters) {
  if (!has_nfdump()) GTEST_SKIP() << "needs nfdump";
  const Records records = sample_flows(4500, 1);
  Scratch scratch;
  scratch.write(records);
  const Archive archive(scratch.settings.directory);
  const std::string folder = scratch.folder.path() / "nfdump";
  Nfcapd(folder).send(records);
  ASSERT_EQ(nfdump_rows(folder, "any").size(), records.size());

  // Other seeds: --gtest_random_seed=N.
  std::mt19937_64 random(GTEST_FLAG_GET(random_seed));
  int telling = 0;
  for (int round = 0; round < 50; ++round) {
    const std::string filter = random_filter(random, records, true);
    const std::vector<std::string> expected = nfdump_rows(folder, filter);
    const std::vector<std::string> found = archive_rows(archive, filter);
    std::vector<std::string> in_only_one;
    std::set_symmetric_difference(found.begin(), found.end(), expected.begin(), expected.end(),
                                  std::back_inserter(in_only_one));
    EXPECT_THAT(in_only_one, testing::IsEmpty())
        << filter << ": " << found.size() << " for " << expected.size();
    telling += !expected.empty() && expected.size() < records.size();
  }
  EXPECT_GT(telling, 25);
}

}  // namespace
}  // namespace weir::archive
