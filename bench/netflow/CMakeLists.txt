add_executable(netflow_bench main.cpp)
target_include_directories(netflow_bench PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(netflow_bench PRIVATE weir_netflow)
