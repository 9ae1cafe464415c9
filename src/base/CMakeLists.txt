weir_module(base PACKAGES fmt)
target_link_libraries(weir_base PUBLIC Threads::Threads)
