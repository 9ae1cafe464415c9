weir_test(decode USES decode)
