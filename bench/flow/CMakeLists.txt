add_executable(flow_bench flow_bench.cpp)
target_link_libraries(flow_bench PRIVATE weir_capture weir_flow)
