// wast2json's values: {"type": "f32", "value": BITS IN DECIMAL or "nan:canonical"}. A v128 has a
// "lane_type" and a list of such values, and takes two vmlab_values.
#ifndef TESTS_SPEC_VALUES_H
#define TESTS_SPEC_VALUES_H

#include "tests/spec/script.h"

char value_letter(const json_t *json);  // as in a signature; '?' for a type that we lack
size_t value_width(const json_t *json); // in vmlab_values
void value_read(const json_t *json, vmlab_value *value);

// If it does not, `error` says how the result of that `index` differs.
bool value_matches(const json_t *expected, const vmlab_value *value, size_t index,
                   vmlab_error *error);

#endif
