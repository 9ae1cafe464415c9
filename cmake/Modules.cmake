# One library a module. A module may link only modules in rows above its own.
set(WEIR_ROWS
    "base"
    "match"
    "bitstream"
    "capture,decode"
    "event"
    "rules"
    "flow,app"
    "detect"
    "engine"
    "archive,netflow,output"
    "fleet,web"
    "daemon"
    "cli")

function(weir_row_of module result)
  set(row 0)
  foreach(line IN LISTS WEIR_ROWS)
    if(",${line}," MATCHES ",${module},")
      set(${result} ${row} PARENT_SCOPE)
      return()
    endif()
    math(EXPR row "${row} + 1")
  endforeach()
  message(FATAL_ERROR "module '${module}' has no row in cmake/Modules.cmake")
endfunction()

# Adds each folder of `parent` that has a CMakeLists.txt.
function(weir_add_subdirectories parent)
  file(GLOB lists CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${parent}/*/CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory(${folder})
  endforeach()
endfunction()

function(weir_link_packages target)
  foreach(package IN LISTS ARGN)
    string(MAKE_C_IDENTIFIER "pkg_${package}" name)
    pkg_check_modules(${name} REQUIRED QUIET IMPORTED_TARGET ${package})
    target_link_libraries(${target} PUBLIC PkgConfig::${name})
  endforeach()
endfunction()

# weir_module(NAME [USES module...] [PACKAGES pkg-config-name...])
# Builds every .cpp under the calling folder, but for a main.cpp, into weir_NAME. The target sees the public
# headers of itself and of what it uses and no others, so an #include that breaks the rows does not compile.
function(weir_module name)
  cmake_parse_arguments(ARG "" "" "USES;PACKAGES" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(weir_${name} STATIC ${sources})

  set(view ${PROJECT_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${view}/weir)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/include/weir/${name} ${view}/weir/${name} SYMBOLIC)
  target_include_directories(weir_${name} PUBLIC ${view} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})

  weir_row_of(${name} own_row)
  foreach(used IN LISTS ARG_USES)
    weir_row_of(${used} used_row)
    if(NOT used_row LESS own_row)
      message(FATAL_ERROR "module '${name}' may not use '${used}', which is not in a row above it")
    endif()
    target_link_libraries(weir_${name} PUBLIC weir_${used})
  endforeach()
  weir_link_packages(weir_${name} ${ARG_PACKAGES})
endfunction()

# weir_test(NAME [USES module...] [PACKAGES pkg-config-name...])
# Builds the calling folder's .cpp files into NAME_test, which also sees the private headers of module NAME.
function(weir_test name)
  if(NOT WEIR_TESTS)
    return()
  endif()
  cmake_parse_arguments(ARG "" "" "USES;PACKAGES" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name}_test ${sources})
  # Optimising test bodies costs more time than it saves.
  target_compile_options(${name}_test PRIVATE -O0 $<$<BOOL:${WEIR_FUZZ_BRIEFLY}>:-fno-sanitize-coverage=inline-8bit-counters,pc-table>)
  target_include_directories(${name}_test PRIVATE ${PROJECT_SOURCE_DIR}/src/${name})
  list(TRANSFORM ARG_USES PREPEND weir_)
  target_link_libraries(${name}_test PRIVATE ${ARG_USES} weir_test_support GTest::gtest_main GTest::gmock)
  weir_link_packages(${name}_test ${ARG_PACKAGES})
  add_test(NAME ${name} COMMAND ${name}_test --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "WEIR_SHARED=${WEIR_SHARED_DIR}")
endfunction()

# weir_script_test(NAME SCRIPT [LABEL...])
# Runs SCRIPT with the weir binary in $WEIR and the outside data in $WEIR_SHARED. Exit status 77 is a skip.
function(weir_script_test name script)
  if(NOT WEIR_TESTS)
    return()
  endif()
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script})
  set_tests_properties(
    ${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600 LABELS "${ARGN}" ENVIRONMENT
                       "WEIR=${PROJECT_BINARY_DIR}/weir;WEIR_SHARED=${WEIR_SHARED_DIR}")
endfunction()
