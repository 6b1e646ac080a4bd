// The build defines these for this file alone, so that a new commit recompiles nothing else.
#include "bench/base/build_facts.h"

#ifndef BUILD_FLAGS
#define BUILD_FLAGS "unknown"
#endif
#ifndef BUILD_COMMIT
#define BUILD_COMMIT "unknown"
#endif
#ifndef BUILD_LEFT_OUT
#define BUILD_LEFT_OUT ""
#endif

#ifdef __clang__
const char build_compiler[] = __VERSION__;
#else
const char build_compiler[] = "GCC " __VERSION__;
#endif
const char build_flags[] = BUILD_FLAGS;
const char build_commit[] = BUILD_COMMIT;
const char build_left_out[] = BUILD_LEFT_OUT;
