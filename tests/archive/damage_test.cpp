#include "sample_alert.h"
#include "segment.h"
#include "weir/archive/inspect.h"

namespace weir::archive {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class Damaged : public testing::Test {
 protected:
  void SetUp() override {
    scratch_.write(records_);
    path_ = scratch_.files(".flows").at(0);
    directory_ = Segment::open({path_}, explanation_)->directory();
  }

  std::vector<std::string> verified() const { return verify(Archive(scratch_.settings.directory)).damage; }

  Scratch scratch_;
  const Records records_ = sorted(sample_flows(2 * kBlockRows + 10, 1));
  std::string path_;
  SegmentDirectory directory_;
  Explanation explanation_;
};

TEST_F(Damaged, ABlockIsNamedAndTheOthersRead) {
  flip_byte(path_, directory_.chunk_offsets[directory_.varying_columns()] + 100);
  EXPECT_EQ(scratch_.read("", &explanation_).size(), records_.size() - kBlockRows);
  const auto named = ElementsAre(path_ + ": block 1 (3968 rows), column start: wrong checksum");
  EXPECT_THAT(explanation_.damage, named);
  EXPECT_THAT(verified(), named);
}

TEST_F(Damaged, AnIndexCostsNoRows) {
  const Records expected = scratch_.read("proto udp");
  flip_byte(path_, directory_.indexes[directory_.index_number(Column::protocol, 0)].offset + 5);
  EXPECT_EQ(scratch_.read("proto udp", &explanation_), expected);
  EXPECT_THAT(explanation_.damage, ElementsAre(HasSubstr("(proto): wrong checksum")));
}

TEST_F(Damaged, ADirectoryHasASpare) {
  flip_byte(path_, 60);
  EXPECT_EQ(scratch_.read("", &explanation_), records_);
  EXPECT_THAT(explanation_.damage, ElementsAre(HasSubstr("spare copy is used")));
}

TEST_F(Damaged, AFileCutShortKeepsItsWholeBlocks) {
  std::filesystem::resize_file(path_, directory_.chunk_offsets[directory_.varying_columns()] + 9);
  EXPECT_EQ(scratch_.read("port >= 0 or port 80", &explanation_).size(), kBlockRows);
  EXPECT_THAT(explanation_.damage, testing::Each(HasSubstr("past the end of the file")));
  std::filesystem::resize_file(path_, 0);
  EXPECT_THAT(verified(), ElementsAre(AllOf(HasSubstr(path_), HasSubstr("none of its rows"))));
}

TEST_F(Damaged, NoChangedByteEscapesVerifyOrMakesUpARow) {
  const uint64_t size = std::filesystem::file_size(path_);
  std::mt19937_64 random(1);
  std::vector<uint64_t> offsets{0, 9, 47, 48, size - 1, size - 49};
  while (offsets.size() < 30) offsets.push_back(random() % size);
  const Records sound = scratch_.read("dst port 445");
  for (const uint64_t offset : offsets) {
    flip_byte(path_, offset);
    EXPECT_THAT(verified(), testing::SizeIs(1)) << offset;
    const Records found = scratch_.read("dst port 445", &explanation_);
    EXPECT_TRUE(std::includes(sound.begin(), sound.end(), found.begin(), found.end())) << offset;
    EXPECT_TRUE(found == sound || !explanation_.damage.empty()) << offset;
    flip_byte(path_, offset);
  }
}

TEST(DamagedJournal, LosesOneFrameAndIsKept) {
  Scratch scratch;
  std::string path;
  std::string bytes;
  {
    Writer writer(scratch.settings, Source::file, scratch.counters);
    for (const size_t count : {1, 10, 100}) {
      writer.append(sample_flows(count, count));
      writer.sync();
    }
    path = scratch.files(".flows").at(0);
    bytes = read_file(path);
  }
  std::filesystem::remove(scratch.files(".flows").at(0));
  replace_file(path, bytes);
  flip_byte(path, bytes.find(kSegmentMagic, 1) + 12);
  scratch.write({});
  Explanation explanation;
  EXPECT_EQ(scratch.read("", &explanation).size(), 101);
  EXPECT_THAT(explanation.damage, ElementsAre(HasSubstr("are no frame")));
}

TEST(DamagedPage, LeavesAnAlertItsColumns) {
  Scratch scratch;
  Writer writer(scratch.settings, Source::file, scratch.counters);
  writer.make_sink()->on_alert(sample_alert(1, 77));
  writer.close();
  const std::string path = scratch.files(".alerts").at(0);
  Explanation unused;
  flip_byte(path, Segment::open({path}, unused)->directory().pages.at(0).extent.offset + 9);
  const Archive archive(scratch.settings.directory);
  EXPECT_EQ(list_alerts(archive).at(0).rule.sid, 77);
  EXPECT_THAT(verify(archive).damage, ElementsAre(HasSubstr("page 0 (1 alerts): wrong checksum")));
}

}  // namespace
}  // namespace weir::archive
