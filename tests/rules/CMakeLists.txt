weir_test(rules USES rules)
