// Geometry in floating point: small functions on small structures, square roots, and libm.
#include "training.h"

#ifndef REAL
#define REAL double
#endif
typedef REAL real;

typedef struct {
  real x, y, z;
} vector;

typedef struct {
  vector corner, edges[2], colour;
} triangle;

enum { TRIANGLES = 12 };
triangle scene[TRIANGLES];

static vector minus(vector a, vector b) {
  return (vector){a.x - b.x, a.y - b.y, a.z - b.z};
}

static vector scaled(vector a, real factor) {
  return (vector){a.x * factor, a.y * factor, a.z * factor};
}

static real dot(vector a, vector b) {
  return (a.x * b.x) + (a.y * b.y) + (a.z * b.z);
}

static vector cross(vector a, vector b) {
  return (vector){(a.y * b.z) - (a.z * b.y), (a.z * b.x) - (a.x * b.z), (a.x * b.y) - (a.y * b.x)};
}

KERNEL vector unit(vector a) {
  return scaled(a, 1 / (real)sqrt(dot(a, a)));
}

KERNEL real clamped(real value, real low, real high) {
  if (value < low)
    return low;
  return value > high ? high : value;
}

// The distance along the ray, or 0 for a miss.
KERNEL real hit(const triangle *shape, const vector *origin, const vector *direction) {
  vector normal = cross(*direction, shape->edges[1]), offset = minus(*origin, shape->corner);
  real determinant = dot(shape->edges[0], normal);
  if (fabs(determinant) < 1e-6)
    return 0;
  real u = dot(offset, normal) / determinant;
  if (u < 0 || u > 1)
    return 0;
  vector other = cross(offset, shape->edges[0]);
  real v = dot(*direction, other) / determinant;
  return v < 0 || u + v > 1 ? 0 : dot(shape->edges[1], other) / determinant;
}

KERNEL real haze(vector at) {
  real sum = 0;
  for (int octave = 1; octave < 8; octave *= 2, at = scaled(at, 2)) {
    real part = at.x - (real)floor(at.x), weight = part * part * (3 - 2 * part);
    sum += ((real)sin(at.y) * (1 - weight) + (real)cos(at.z) * weight) / (real)octave;
  }
  return (real)exp(-fabs(sum));
}

// A product to twice the precision, by Dekker's splitting.
KERNEL void multiply_exactly(real a, real b, real *high, real *low) {
  real split_a = a * 4097, split_b = b * 4097;
  real a_high = split_a - (split_a - a), b_high = split_b - (split_b - b);
  real a_low = a - a_high, b_low = b - b_high;
  *high = a * b;
  *low = (a_high * b_high - *high) + a_high * b_low + a_low * b_high + a_low * b_low;
}

KERNEL real shade(vector origin, vector direction) {
  const triangle *nearest = NULL;
  real distance = 1e9F;
  for (const triangle *shape = scene; shape < scene + TRIANGLES; shape++) {
    real found = hit(shape, &origin, &direction);
    if (found > 0 && found < distance) {
      distance = found;
      nearest = shape;
    }
  }
  if (!nearest)
    return haze(direction) + (real)atan2(direction.y, direction.z);
  vector normal = unit(cross(nearest->edges[0], nearest->edges[1]));
  vector mirrored = minus(direction, scaled(normal, 2 * dot(direction, normal)));
  real high, low;
  multiply_exactly(distance, (real)log(distance + 1), &high, &low);
  return dot(nearest->colour, normal) + (real)pow(clamped(mirrored.y, 0, 1), 12) + low / high;
}

static vector random_vector(uint32_t *seed) {
  real x = (real)random_below(seed, 200), y = (real)random_below(seed, 200);
  return (vector){(x / 50) - 2, (y / 50) - 2, (real)random_below(seed, 200) / 100};
}

int main(void) {
  uint32_t seed = 17;
  for (triangle *shape = scene; shape < scene + TRIANGLES; shape++) {
    shape->corner = random_vector(&seed);
    shape->edges[0] = random_vector(&seed);
    shape->edges[1] = random_vector(&seed);
    shape->colour = unit(random_vector(&seed));
  }
  uint64_t sum = 0;
  for (int y = -20; y < 20; y++)
    for (int x = -20; x < 20; x++)
      sum +=
          (uint64_t)(255 * clamped(shade((vector){0, 0, -4}, unit((vector){(real)x, (real)y, 40})),
                                   0, 1));
  return finish(sum);
}
