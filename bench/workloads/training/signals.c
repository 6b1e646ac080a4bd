// Signal processing in fixed point, on arrays of 16-bit samples that are statics or on the stack.
#include "training.h"

enum { SAMPLES = 256, TAPS = 24, STATES = 16, SIDE = 12 };

int16_t input[SAMPLES + TAPS], output[SAMPLES], taps[TAPS], sines[SAMPLES];
int32_t left[SIDE][SIDE], right[SIDE][SIDE], product[SIDE][SIDE];
int32_t predicted, step_index;

static int16_t saturated(int32_t value) {
  if (value > INT16_MAX)
    return INT16_MAX;
  return (int16_t)(value < INT16_MIN ? INT16_MIN : value);
}

KERNEL void filter(const int16_t *from, int16_t *to, int count, int tap_count) {
  for (int i = 0; i < count; i++) {
    int32_t sum = 0;
    for (int j = 0; j < tap_count; j++)
      sum += from[i + j] * taps[j];
    to[i] = saturated(sum >> 9);
  }
}

KERNEL void biquads(int16_t *samples, int count, int32_t *delays) {
  for (int i = 0; i < count; i++) {
    int32_t value = samples[i];
    for (int32_t *delay = delays; delay < delays + 4; delay += 2) {
      int32_t next = value + ((taps[0] * delay[0] - taps[1] * delay[1]) >> 11);
      value = (next + 2 * delay[0] + delay[1]) >> 2;
      delay[1] = delay[0];
      delay[0] = next;
    }
    samples[i] = (int16_t)value;
  }
}

KERNEL void transform(int16_t *real, int16_t *imaginary, int count) {
  for (int span = count / 2, stride = 1; span > 0; span /= 2, stride *= 2)
    for (int k = 0; k < span; k++)
      for (int i = k, angle = k * stride; i < count; i += 2 * span) {
        int32_t x = (real[i] - real[i + span]) >> 1, y = (imaginary[i] - imaginary[i + span]) >> 1;
        real[i] = (int16_t)((real[i] + real[i + span]) >> 1);
        imaginary[i] = (int16_t)((imaginary[i] + imaginary[i + span]) >> 1);
        real[i + span] = (int16_t)((x * sines[angle + 64] + y * sines[angle]) >> 14);
        imaginary[i + span] = (int16_t)((y * sines[angle + 64] - x * sines[angle]) >> 14);
      }
}

// Adaptive differential coding, four bits a sample.
KERNEL uint8_t encode(int16_t sample) {
  static const int8_t moves[] = {-1, -1, -1, 0, 1, 3, 5, 8};
  int32_t step = (8 + (step_index & 7)) << (step_index >> 3), difference = sample - predicted;
  uint8_t code = difference < 0 ? 8 : 0;
  int32_t change = step >> 3;
  difference = abs(difference);
  for (uint8_t bit = 4; bit; bit >>= 1, step >>= 1)
    if (difference >= step) {
      code |= bit;
      difference -= step;
      change += step;
    }
  predicted = saturated(code & 8 ? predicted - change : predicted + change);
  step_index += moves[code & 7];
  step_index = step_index < 0 ? 0 : step_index % 80;
  return code;
}

KERNEL uint32_t likeliest_path(const int16_t *symbols, int count) {
  uint16_t costs[2][STATES] = {{0}};
  uint32_t choices = 0;
  for (int t = 0; t < count; t++)
    for (int state = 0; state < STATES; state++) {
      int stay = costs[t & 1][state / 2] + ((symbols[t] ^ state) & 3);
      int move = costs[t & 1][(state + STATES) / 2] + ((symbols[t] >> 2 ^ state) & 3);
      costs[~t & 1][state] = (uint16_t)(stay < move ? stay : move);
      choices = choices * 3 + (stay < move);
    }
  return choices;
}

KERNEL void multiply_matrices(int side) {
  for (int i = 0; i < side; i++)
    for (int j = 0; j < side; j++) {
      product[i][j] = 0;
      for (int k = 0; k < side; k++)
        product[i][j] += left[i][k] * right[k][j] / 16;
    }
}

int main(int count, char **words) {
  (void)words;
  uint32_t seed = 9, sum = 0;
  int32_t delays[4] = {0};
  for (int i = 0; i < SAMPLES; i++) {
    sines[i] = (int16_t)(16384 * sin(i * 6.2832 / SAMPLES));
    taps[i % TAPS] = (int16_t)(random_below(&seed, 128) - 64);
    left[i % SIDE][i / SIDE % SIDE] = right[i / SIDE % SIDE][i % SIDE] = sines[i] / 64;
  }
  for (int frame = 0; frame < 12; frame++) {
    for (int i = 0; i < SAMPLES + TAPS; i++)
      input[i] = (int16_t)(sines[i * frame % SAMPLES] / 4 + random_below(&seed, 512));
    filter(input, output, SAMPLES, TAPS + 1 - count);
    biquads(output, SAMPLES, delays);
    for (int i = 0; i < SAMPLES; i++)
      sum += encode(output[i]);
    transform(output, input, SAMPLES);
    multiply_matrices(SIDE + 1 - count);
    sum += likeliest_path(output, SAMPLES / 2) + (uint32_t)product[frame][3];
  }
  return finish(sum);
}
