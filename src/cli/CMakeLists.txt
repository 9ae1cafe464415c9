# The command line uses every module.
file(GLOB modules RELATIVE ${PROJECT_SOURCE_DIR}/src CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*/CMakeLists.txt)
list(TRANSFORM modules REPLACE "/.*" "")
list(REMOVE_ITEM modules cli demo)
weir_module(cli USES ${modules})
set_source_files_properties(command.cpp PROPERTIES COMPILE_DEFINITIONS WEIR_VERSION="${PROJECT_VERSION}")

file(GLOB commands RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/commands CONFIGURE_DEPENDS commands/*.cpp)
list(TRANSFORM commands REPLACE "\\.cpp$" "")
set(declarations "")
set(calls "")
foreach(command IN LISTS commands)
  string(APPEND declarations "void add_${command}(Command& weir);\n")
  string(APPEND calls "  add_${command}(weir);\n")
endforeach()
file(CONFIGURE OUTPUT commands.cpp CONTENT [=[
#include "commands.h"
namespace weir::cli {
@declarations@void add_commands([[maybe_unused]] Command& weir) {
@calls@}
}
]=])
target_sources(weir_cli PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/commands.cpp)

add_executable(weir main.cpp)
target_link_libraries(weir PRIVATE weir_cli)
