// Float vectors: particles in a turbulent wind, which bounce off a floor and are projected and lit
// in f32x4, above a pond whose waves are solved in f64x2. No value becomes subnormal or a NaN.
#include "vector.h"

enum { GROUPS = 96, SIDE = 32 }; // of four particles; of the pond

typedef struct {
  f32x4 x, y, z;
} triple;

static triple positions[GROUPS], velocities[GROUPS], screen[GROUPS];
static double pond[2][SIDE][SIDE];

static f32x4 choose(i32x4 mask, f32x4 yes, f32x4 no) {
  return (f32x4)((mask & (i32x4)yes) | (~mask & (i32x4)no));
}

static f32x4 dot(triple a, triple b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

// The sine of so many turns, by an odd polynomial. Adding 1.5 * 2^23 rounds to a whole number.
static inline f32x4 sine(f32x4 turns) {
  f32x4 t = turns - ((turns + 12582912.0F) - 12582912.0F), s = t * t;
  return t * (6.2830F - s * (41.331F - s * (81.366F - s * (74.471F - s * 32.768F))));
}

// e^-x for x from 0 to 80: a power of two from the whole part, and a polynomial for the rest.
static inline f32x4 decay(f32x4 x) {
  f32x4 power = x * 1.442695F;
  i32x4 whole = __builtin_convertvector(power, i32x4);
  f32x4 f = power - __builtin_convertvector(whole, f32x4);
  return (f32x4)((127 - whole) << 23) *
         (1 - f * (0.69305F - f * (0.23943F - f * (0.05322F - f * 0.00684F))));
}

// The wind is an Arnold-Beltrami-Childress flow, the drag is quadratic, and a spring holds the
// cloud.
KERNEL void move(float time, float step) {
  for (int i = 0; i < GROUPS; i++) {
    triple p = positions[i], v = velocities[i];
    triple slip = {sine(p.z + time) * 1.7F + sine(p.y + 0.25F) - v.x,
                   sine(p.x - time) * 1.4F + sine(p.z + 0.25F) * 1.7F - v.y,
                   sine(p.y + time) + sine(p.x + 0.25F) * 1.4F - v.z};
    f32x4 drag = __builtin_elementwise_sqrt(dot(slip, slip)) * 0.6F;
    v = (triple){v.x + (slip.x * drag - p.x * 0.3F) * step, v.y + (slip.y * drag - 1.5F) * step,
                 v.z + (slip.z * drag - p.z * 0.3F) * step};
    f32x4 height = p.y + v.y * step;
    v.y = choose(height < 0, v.y * -0.8F, v.y);
    positions[i] = (triple){p.x + v.x * step, __builtin_elementwise_abs(height), p.z + v.z * step};
    velocities[i] = v;
  }
}

static f32x4 transform(const float row[4], triple p) {
  return (p.x * row[0] + p.y * row[1]) + (p.z * row[2] + row[3]);
}

// Gives each particle a place on the screen, and a brightness from a lamp, through fog.
KERNEL void draw(const float camera[3][4]) {
  for (int i = 0; i < GROUPS; i++) {
    triple p = positions[i], v = velocities[i], lamp = {2 - p.x, 9 - p.y, -3 - p.z};
    f32x4 depth = transform(camera[2], p);
    f32x4 facing = dot(lamp, v) / __builtin_elementwise_sqrt(dot(lamp, lamp) * (dot(v, v) + 0.01F));
    f32x4 light = 0.1F + choose(facing > 0, facing * (0.6F + facing * facing * 0.3F), (f32x4){0});
    screen[i] = (triple){transform(camera[0], p) / depth * 320 + 320,
                         240 - transform(camera[1], p) / depth * 240, light * decay(depth * 0.04F)};
  }
}

// One leapfrog step of the damped wave equation, with a Laplacian of nine points.
KERNEL void ripple(double (*restrict older)[SIDE], const double (*restrict now)[SIDE]) {
  for (int y = 1; y < SIDE - 1; y++) {
    for (int x = 1; x < SIDE - 1; x += 2) {
#define AT(dy, dx) LOAD(f64x2, &now[y + (dy)][x + (dx)])
      f64x2 sides = (AT(-1, 0) + AT(1, 0)) + (AT(0, -1) + AT(0, 1));
      f64x2 corners = (AT(-1, -1) + AT(-1, 1)) + (AT(1, -1) + AT(1, 1));
      STORE(&older[y][x], AT(0, 0) + ((AT(0, 0) - LOAD(f64x2, &older[y][x])) * 0.995 +
                                      (sides * 4 + corners - AT(0, 0) * 20) * 0.04));
    }
  }
}

int main(int argc, char **argv) {
  uint32_t steps = size_argument(argc, argv, 1000000000), seed = 11, picture = 0;
  for (int i = 0; i < 4 * GROUPS; i++) {
    positions[i / 4].x[i % 4] = (float)random_fraction(&seed) * 4 - 2;
    positions[i / 4].y[i % 4] = (float)random_fraction(&seed) * 3;
    positions[i / 4].z[i % 4] = (float)random_fraction(&seed) * 4 - 2;
  }
  for (uint32_t step = 0; step < steps; step++) {
    float time = (float)(step % 256) / 256;
    f32x4 turn = sine((f32x4){0, 0.25F} + time);
    const float camera[3][4] = {
        {turn[1], 0, turn[0], 0}, {0, 1, 0, -1.5F}, {-turn[0], 0, turn[1], 30}};
    move(time, 0.02F);
    draw(camera);
    picture = mix_block(picture, screen, sizeof screen);
    uint32_t row = 1 + random_below(&seed, SIDE - 2), column = 1 + random_below(&seed, SIDE - 2);
    pond[step % 2][row][column] += velocities[step % GROUPS].y[0];
    ripple(pond[1 - (step % 2)], pond[step % 2]);
  }
  printf("particles %08" PRIx32 ", pond %08" PRIx32 "\n", picture, mix_block(0, pond, sizeof pond));
  return 0;
}
