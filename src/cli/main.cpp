#include "weir/base/heap.h"
#include "weir/cli/command.h"

int main(int argc, char** argv) {
  weir::prefer_huge_pages();
  return weir::cli::run(argc, argv);
}
