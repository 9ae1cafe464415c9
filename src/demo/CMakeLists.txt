# The demo capture is written with the tests' traffic builder, which needs no GoogleTest.
file(GLOB builder ${PROJECT_SOURCE_DIR}/tests/support/traffic*.cpp)
add_executable(weir-demo main.cpp ${builder})
target_include_directories(weir-demo PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(weir-demo PRIVATE weir_base)
weir_link_packages(weir-demo zlib)
