// Stands in for libm, which no WebAssembly program needs. Loading it is a twentieth of a short
// `vmlab run`.
#include <gnu/lib-names.h>
#include <math.h>

#include "bench/base/stand_in.h"

#define FORWARD(...) STAND_IN(LIBM_SO, "libm", __VA_ARGS__)
#define UNARY(type, name) FORWARD(type, name, (type x), x)
#define BINARY(type, name) FORWARD(type, name, (type x, type y), x, y)

// clang-format off
UNARY(double, ceil) UNARY(double, floor) UNARY(double, rint) UNARY(double, round)
UNARY(double, exp) UNARY(double, exp2) UNARY(double, expm1) UNARY(double, log) UNARY(double, log10)
UNARY(double, sin) UNARY(double, cos) UNARY(double, tan) UNARY(double, sqrt)
BINARY(double, pow) BINARY(double, fmod)
FORWARD(long, lround, (double x), x)
FORWARD(long long, llround, (double x), x)

// For Cascade's native functions.
UNARY(float, sinf) UNARY(float, cosf) UNARY(float, tanf)
UNARY(float, asinf) UNARY(float, acosf) UNARY(float, atanf)
UNARY(float, sinhf) UNARY(float, coshf) UNARY(float, tanhf)
UNARY(float, asinhf) UNARY(float, acoshf) UNARY(float, atanhf)
UNARY(float, logf) UNARY(float, log2f) UNARY(float, log10f) UNARY(float, log1pf)
UNARY(float, expf) UNARY(float, exp2f) UNARY(float, expm1f) UNARY(float, truncf)
BINARY(float, atan2f) BINARY(float, hypotf) BINARY(float, powf)
