// Integer vectors: the inner loops of a video encoder, on frames of noise. ChaCha makes a frame,
// which is converted to luma, smoothed, faded into the last one, and searched for edges and motion.
#include "vector.h"

enum { WIDTH = 64, HEIGHT = 32, PIXELS = WIDTH * HEIGHT, BLOCK = 16, RANGE = 2 };
enum { MARGIN = (RANGE + 1) * WIDTH }; // so that a filter may look past a plane's edges

typedef uint8_t u8x8 __attribute__((vector_size(8)));
typedef uint8_t plane[MARGIN + PIXELS + MARGIN];

static u32x4 colours[PIXELS / 4];
static plane luma, smooth, previous, edges;

static u32x4 rotate(u32x4 x, int bits) {
  return x << bits | x >> (32 - bits);
}

static inline void quarter_round(u32x4 *a, u32x4 *b, u32x4 *c, u32x4 *d) {
  *d = rotate(*d ^ (*a += *b), 16);
  *b = rotate(*b ^ (*c += *d), 12);
  *d = rotate(*d ^ (*a += *b), 8);
  *b = rotate(*b ^ (*c += *d), 7);
}

// ChaCha with four rounds, a row of its state in each vector.
KERNEL void make_frame(uint32_t number) {
  for (uint32_t block = 0; block < PIXELS / 16; block++) {
    const u32x4 start[4] = {{0x61707865, 0x3320646e, 0x79622d32, 0x6b206574},
                            {1, 2, 3, 4},
                            {5, 6, 7, 8},
                            {block, number, 0, 0}};
    u32x4 a = start[0], b = start[1], c = start[2], d = start[3];
    for (int pair = 0; pair < 2; pair++) {
      quarter_round(&a, &b, &c, &d);
      b = __builtin_shufflevector(b, b, 1, 2, 3, 0);
      c = __builtin_shufflevector(c, c, 2, 3, 0, 1);
      d = __builtin_shufflevector(d, d, 3, 0, 1, 2);
      quarter_round(&a, &b, &c, &d);
      b = __builtin_shufflevector(b, b, 3, 0, 1, 2);
      c = __builtin_shufflevector(c, c, 2, 3, 0, 1);
      d = __builtin_shufflevector(d, d, 1, 2, 3, 0);
    }
    u32x4 *out = &colours[(size_t)4 * block];
    out[0] = a + start[0], out[1] = b + start[1], out[2] = c + start[2], out[3] = d + start[3];
  }
}

static u8x16 low_bytes(i16x8 first, i16x8 second) {
  return __builtin_shufflevector((u8x16)first, (u8x16)second, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20,
                                 22, 24, 26, 28, 30);
}

static i16x8 widen(const uint8_t *at) {
  return __builtin_convertvector(LOAD(u8x8, at), i16x8);
}

// BT.601, for eight RGBA pixels.
static i16x8 luma_of(const u32x4 *pixels) {
  u16x8 first = (u16x8)pixels[0], second = (u16x8)pixels[1];
  u16x8 red_green = __builtin_shufflevector(first, second, 0, 2, 4, 6, 8, 10, 12, 14);
  u16x8 blue_alpha = __builtin_shufflevector(first, second, 1, 3, 5, 7, 9, 11, 13, 15);
  return (
      i16x8)((((red_green & 255) * 66 + (red_green >> 8) * 129 + (blue_alpha & 255) * 25 + 128) >>
              8) +
             16);
}

KERNEL void convert(uint8_t *out) {
  for (const u32x4 *in = colours; in < colours + (PIXELS / 4); in += 4, out += 16)
    STORE(out, low_bytes(luma_of(in), luma_of(in + 2)));
}

// Three pixels in a line, weighted 1, 2 and 1.
static i16x8 tent(const uint8_t *at, int step) {
  return widen(at - step) + (widen(at) << 1) + widen(at + step);
}

// A Gaussian of 3 by 3, of which `share` in 128 parts is mixed with the last frame.
static inline i16x8 blend(const uint8_t *in, const uint8_t *last, int16_t share) {
  i16x8 blurred = (tent(in - WIDTH, 1) + (tent(in, 1) << 1) + tent(in + WIDTH, 1) + 8) >> 4;
  return (blurred * share + widen(last) * (int16_t)(128 - share) + 64) >> 7;
}

KERNEL void fade(uint8_t *out, const uint8_t *in, const uint8_t *last, int16_t share) {
  for (int i = 0; i < PIXELS; i += 16)
    STORE(out + i,
          low_bytes(blend(in + i, last + i, share), blend(in + i + 8, last + i + 8, share)));
}

// Sobel's operator.
static inline i16x8 gradient(const uint8_t *at) {
  i16x8 strength = __builtin_elementwise_abs(tent(at + 1, WIDTH) - tent(at - 1, WIDTH)) +
                   __builtin_elementwise_abs(tent(at + WIDTH, 1) - tent(at - WIDTH, 1));
  return __builtin_elementwise_min(strength, (i16x8){0} + 255) & (strength > 24);
}

KERNEL void find_edges(uint8_t *out, const uint8_t *in) {
  for (int i = 0; i < PIXELS; i += 16)
    STORE(out + i, low_bytes(gradient(in + i), gradient(in + i + 8)));
}

// The sum of absolute differences between two blocks.
static uint32_t mismatch(const uint8_t *block, const uint8_t *other) {
  u16x8 sums = {0};
  for (size_t row = 0; row < BLOCK; row++) {
    u8x16 a = LOAD(u8x16, block + (row * WIDTH)), b = LOAD(u8x16, other + (row * WIDTH));
    u16x8 pairs = (u16x8)(__builtin_elementwise_max(a, b) - __builtin_elementwise_min(a, b));
    sums += (pairs & 255) + (pairs >> 8);
  }
  u32x4 quarters = ((u32x4)sums & 0xffff) + ((u32x4)sums >> 16);
  return quarters[0] + quarters[1] + quarters[2] + quarters[3];
}

// The least mismatch along a cross, with the place that has it in its low bits.
KERNEL uint32_t find_motion(const uint8_t *block, const uint8_t *last) {
  uint32_t best = UINT32_MAX;
  for (int place = 0; place < 2 * (2 * RANGE + 1); place++) {
    int distance = (place / 2 - RANGE) * (place % 2 ? WIDTH : 1);
    uint32_t score = mismatch(block, last + distance) << 4 | (uint32_t)place;
    best = score < best ? score : best;
  }
  return best;
}

int main(int argc, char **argv) {
  uint32_t frames = size_argument(argc, argv, 1000000000), picture = 0, motion = 0;
  for (uint32_t frame = 0; frame < frames; frame++) {
    make_frame(frame);
    convert(luma + MARGIN);
    fade(smooth + MARGIN, luma + MARGIN, previous + MARGIN, (int16_t)(32 + (frame % 64)));
    find_edges(edges + MARGIN, smooth + MARGIN);
    for (int y = 0; y < HEIGHT; y += BLOCK)
      for (int at = MARGIN + (y * WIDTH); at < MARGIN + ((y + 1) * WIDTH); at += BLOCK)
        motion = mix(motion, find_motion(smooth + at, previous + at));
    picture = mix_block(picture, edges + MARGIN, PIXELS);
    memcpy(previous, smooth, sizeof smooth);
  }
  printf("edges %08" PRIx32 ", motion %08" PRIx32 "\n", picture, motion);
  return 0;
}
