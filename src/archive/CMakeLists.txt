weir_module(archive USES base event PACKAGES liblz4 libxxhash libzstd lzo2)
# The loops over byte planes are written for the vectoriser.
target_compile_options(weir_archive PRIVATE $<$<CONFIG:Release>:-ftree-vectorize>)
if(WEIR_FUZZ)
  target_compile_definitions(weir_archive PRIVATE FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
endif()
