weir_test(capture USES capture)
