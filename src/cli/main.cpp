#include "weir/cli/command.h"

int main(int argc, char** argv) { return weir::cli::run(argc, argv); }
