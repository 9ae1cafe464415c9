#include "capped_run.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <utility>

#include "support/traffic.h"
#include "weir/base/error.h"

namespace weir::test {

CappedRun::CappedRun(const std::string& folder, const std::vector<std::string>& arguments) {
  constexpr rlimit kSeconds{60, 60};
  constexpr rlimit kData{512 * kMiB, 512 * kMiB};
  char* const program = std::getenv("WEIR");
  if (program == nullptr) throw Error("WEIR must name the program");
  std::vector<char*> words{program};
  for (const std::string& argument : arguments) words.push_back(const_cast<char*>(argument.c_str()));
  words.push_back(nullptr);

  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0 || (child_ = fork()) < 0) throw_errno("cannot start weir");
  if (child_ == 0) {
    const int said = chdir(folder.c_str()) == 0 ? creat("said", 0600) : -1;
    if (dup2(ends[0], STDIN_FILENO) >= 0 && dup2(said, STDOUT_FILENO) >= 0 &&
        dup2(said, STDERR_FILENO) >= 0 && setrlimit(RLIMIT_CPU, &kSeconds) == 0 &&
        setrlimit(RLIMIT_DATA, &kData) == 0) {
      execv(program, words.data());
    }
    _exit(127);
  }
  close(ends[0]);
  std::signal(SIGPIPE, SIG_IGN);
  input_ = fdopen(ends[1], "w");
  const std::string header = Traffic().pcap();
  std::fwrite(header.data(), 1, header.size(), input_);
}

void CappedRun::send(const Frame& frame) {
  const int64_t micros = to_micros(frame.time);
  std::array<uint8_t, 16> record{};
  store_le<uint32_t>(record.data(), micros / 1'000'000);
  store_le<uint32_t>(&record[4], micros % 1'000'000);
  store_le<uint32_t>(&record[8], frame.bytes.size());
  store_le<uint32_t>(&record[12], frame.wire_length);
  std::fwrite(record.data(), 1, record.size(), input_);
  std::fwrite(frame.bytes.data(), 1, frame.bytes.size(), input_);
}

int CappedRun::finish() {
  if (input_ == nullptr) return status_;
  std::fclose(std::exchange(input_, nullptr));
  int status = 0;
  rusage usage{};
  if (wait4(child_, &status, 0, &usage) == child_ && WIFEXITED(status)) status_ = WEXITSTATUS(status);
  peak_memory_ = usage.ru_maxrss * kKiB;
  return status_;
}

std::string output_of(const std::string& folder, const std::string& command) {
  FILE* const pipe = popen(("cd '" + folder + "' && " + command).c_str(), "r");
  if (pipe == nullptr) throw_errno("cannot run " + command);
  std::string text;
  for (int c = std::fgetc(pipe); c != EOF; c = std::fgetc(pipe)) text += static_cast<char>(c);
  pclose(pipe);
  return text;
}

}  // namespace weir::test
