// Ciphers and codes in the usual styles: substitution tables, additions with rotations, arithmetic
// in a finite field, and long multiplication. None of them is a real, or a safe, design.
#include "training.h"

enum { BLOCK = 16, LIMBS = 8, PARITY = 10 };

uint8_t substitution[256], logarithm[256], power[512];
uint32_t tables[4][256], round_keys[44];

static uint32_t rotated(uint32_t word, unsigned count) {
  return word << count | word >> (32 - count);
}

static uint8_t doubled(uint8_t byte) {
  return (uint8_t)(byte << 1 ^ (byte & 0x80 ? 0x1d : 0));
}

KERNEL void make_tables(void) {
  uint8_t element = 1;
  for (int i = 0; i < 255; i++, element = doubled(element)) {
    power[i] = power[i + 255] = element;
    logarithm[element] = (uint8_t)i;
  }
  for (uint32_t i = 0; i < 256; i++) {
    substitution[i] = power[255 - logarithm[i]] ^ 0x5a;
    for (unsigned j = 0; j < 4; j++)
      tables[j][i] = rotated(substitution[i] * 0x01030507U, (8 * j) + 1);
  }
  for (int i = 4; i < 44; i++)
    round_keys[i] = round_keys[i - 4] ^ tables[i & 3][round_keys[i - 1] >> 24];
}

static uint32_t column(uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
  return tables[0][a & 255] ^ tables[1][b >> 8 & 255] ^ tables[2][c >> 16 & 255] ^
         tables[3][d >> 24];
}

KERNEL void encipher_words(uint8_t *block) {
  uint32_t w[4];
  for (size_t i = 0; i < 4; i++)
    w[i] = (uint32_t)block[4 * i] << 24 | block[(4 * i) + 1] << 16 | block[(4 * i) + 2] << 8 |
           block[(4 * i) + 3];
  for (const uint32_t *key = round_keys; key < round_keys + 44; key += 4) {
    uint32_t next[] = {
        column(w[0], w[1], w[2], w[3]) ^ key[0], column(w[1], w[2], w[3], w[0]) ^ key[1],
        column(w[2], w[3], w[0], w[1]) ^ key[2], column(w[3], w[0], w[1], w[2]) ^ key[3]};
    memcpy(w, next, sizeof w);
  }
  for (int i = 0; i < BLOCK; i++)
    block[i] = (uint8_t)(w[i / 4] >> (24 - i % 4 * 8));
}

KERNEL void encipher_bytes(uint8_t *block) {
  for (int i = 0; i < BLOCK; i++)
    block[i] = substitution[block[i * 5 % BLOCK]] ^ (uint8_t)round_keys[i];
  for (uint8_t *at = block; at < block + BLOCK; at += 4) {
    uint8_t all = at[0] ^ at[1] ^ at[2] ^ at[3], first = at[0];
    for (int i = 0; i < 4; i++)
      at[i] ^= all ^ doubled(at[i] ^ (i < 3 ? at[i + 1] : first));
  }
}

KERNEL void stir(uint32_t *state, const uint32_t *words) {
  uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
  for (unsigned i = 0; i < 32; i += 2) {
    a = b + rotated(a + ((b & c) | (~b & d)) + words[i] + 0x9e3779b9, 7);
    d = a + rotated(d + (a ^ b ^ c) + words[(5 * i + 1) & 31], 12);
    c += (rotated(d, 30) ^ rotated(d, 19) ^ d >> 3) + ((a & b) ^ (d & (a ^ b)));
    b = rotated(b ^ c, 9);
  }
  state[0] += a, state[1] += b, state[2] += c, state[3] += d;
}

KERNEL void add_parity(const uint8_t *message, int length, uint8_t *parity) {
  memset(parity, 0, PARITY);
  for (int i = 0; i < length; i++) {
    uint8_t feedback = message[i] ^ parity[0];
    for (int j = 1; j < PARITY; j++)
      parity[j - 1] = parity[j] ^ (feedback ? power[logarithm[feedback] + logarithm[j]] : 0);
    parity[PARITY - 1] = feedback;
  }
}

// Montgomery's product, without the final subtraction.
KERNEL void multiply(uint32_t *result, const uint32_t *factor, const uint32_t *modulus) {
  uint32_t sum[LIMBS + 1] = {0};
  for (int i = 0; i < LIMBS; i++) {
    uint64_t carry = 0, other = 0;
    uint32_t quotient = (sum[0] + result[i] * factor[0]) * 0x3d4a91c5;
    for (int j = 0; j < LIMBS; j++) {
      carry = (carry >> 32) + sum[j] + (uint64_t)result[i] * factor[j];
      other = (other >> 32) + (uint32_t)carry + (uint64_t)quotient * modulus[j];
      sum[j > 0 ? j - 1 : LIMBS] = (uint32_t)other;
    }
    sum[LIMBS - 1] = (uint32_t)((carry >> 32) + (other >> 32));
  }
  memcpy(result, sum, LIMBS * sizeof *sum);
}

KERNEL uint64_t power_modulo(uint64_t base, uint64_t exponent, uint64_t modulus) {
  uint64_t result = 1;
  for (; exponent; exponent >>= 1, base = base * base % modulus)
    if (exponent & 1)
      result = result * base % modulus;
  return result;
}

int main(void) {
  uint8_t *bytes = random_bytes(4096, 256, 0, 3), parity[PARITY];
  uint32_t state[LIMBS] = {1, 2, 3, 4, 5, 6, 7, 8};
  uint64_t sum = 0;
  make_tables();
  for (int at = 0; at < 4096; at += BLOCK) {
    encipher_words(bytes + at);
    encipher_bytes(bytes + at);
    stir(state, round_keys);
    add_parity(bytes + at, BLOCK, parity);
    multiply(state, tables[0], tables[1]);
    sum += parity[3] + power_modulo(state[0], state[1], 0xfffffffb);
  }
  free(bytes);
  return finish(sum);
}
