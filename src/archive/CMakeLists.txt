weir_module(archive USES base event PACKAGES liblz4 libxxhash libzstd lzo2)
# The loops over byte planes are written for the vectoriser.
target_compile_options(weir_archive PRIVATE $<$<CONFIG:Release>:-ftree-vectorize>)
