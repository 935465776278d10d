"""Run the test functions of the named modules, on MicroPython."""

import sys

passed = 0
for name in sys.argv[1:]:
    module = __import__(name)
    for test in sorted(dir(module)):
        if test.startswith("test_"):
            print(name, test)
            getattr(module, test)()
            passed += 1
print("passed", passed, "on", __import__("onbody_core.kernels").kernels.BACKEND)
