#include "bench/guest/trial.h"

#include <stdlib.h>
#include <string.h>

static void absorb(void *data, int stream, const void *bytes, size_t size) {
  trial *run = data;
  XXH3_64bits_update(run->streams[stream - 1], bytes, size);
  if (run->guest.cascade)
    run->stacks_digest = XXH3_64bits(bytes, size);
}

void trial_open(trial *run, const vmlab_program *program, const guest_setup *setup) {
  *run = (trial){.streams = {XXH3_createState(), XXH3_createState()}, .fuel = setup->fuel};
  if (XXH3_64bits_reset(run->streams[0]) != XXH_OK || XXH3_64bits_reset(run->streams[1]) != XXH_OK)
    run->status = vmlab_fail(&run->error, VMLAB_NO_MEMORY, "out of memory");
  else
    run->status = guest_open(&run->guest, program, setup, absorb, run, &run->error);
}

void trial_execute(trial *run) {
  if (run->status == VMLAB_OK)
    run->status = guest_execute(&run->guest, &run->error);
}

void trial_resume(trial *run, uint64_t more_fuel) {
  if (run->status != VMLAB_PAUSED || !run->guest.instance)
    return;
  vmlab_add_fuel(run->guest.store, more_fuel);
  run->fuel += more_fuel;
  run->status = vmlab_resume(run->guest.store, run->guest.results, &run->error);
}

// The bits that mean something: a reference's address differs from run to run.
static uint64_t bits_of(char type, vmlab_value value) {
  if (type == 'r' || type == 'e' || type == 'x')
    return value.reference != NULL;
  return type == 'i' || type == 'f' ? value.i32 : value.i64;
}

static uint64_t chain(uint64_t digest, uint64_t word) {
  return XXH3_64bits_withSeed(&word, sizeof word, digest);
}

static outcome digest_of(const trial *run) {
  outcome result = {
      .output_digest = XXH3_64bits_digest(run->streams[0]),
      .exit_code = run->status == VMLAB_EXIT ? run->error.exit_code : 0,
      .out_of_fuel = run->status == VMLAB_PAUSED,
  };
  result.digest = chain(result.output_digest, XXH3_64bits_digest(run->streams[1]));
  if (run->guest.cascade)
    result.output_digest = run->stacks_digest;
  result.digest = chain(chain(result.digest, (uint32_t)result.exit_code), result.out_of_fuel);
  const vmlab_value *value = run->guest.results;
  for (const char *type = run->guest.result_types; run->status == VMLAB_OK && *type; type++)
    for (size_t left = guest_value_count(*type); left > 0; left--)
      result.digest = chain(result.digest, bits_of(*type, *value++));
  if (run->fuel != GUEST_NO_FUEL_LIMIT)
    result.fuel_used =
        run->fuel - (result.out_of_fuel ? 0 : (uint64_t)vmlab_fuel(run->guest.store));
  return result;
}

outcome trial_close(trial *run) {
  bool ended = run->status == VMLAB_OK || run->status == VMLAB_EXIT || run->status == VMLAB_PAUSED;
  outcome result = ended ? digest_of(run) : (outcome){.error = run->error};
  guest_close(&run->guest);
  XXH3_freeState(run->streams[0]);
  XXH3_freeState(run->streams[1]);
  return result;
}

// The last line of `text` that has `opening`, from there on.
static char *last_line_from(const char *opening, const char *text, size_t size) {
  const char *line = "";
  for (const char *at = text;
       (at = memmem(at, size - (size_t)(at - text), opening, strlen(opening))); at++)
    line = at;
  return format_text("%.*s", (int)strcspn(line, "\n"), line);
}

uint64_t trial_digest_output(vmlab_language language, const char *output, size_t size) {
  if (language != VMLAB_CASCADE)
    return XXH3_64bits(output, size);
  char *stacks = last_line_from("[ a: ", output, size);
  char *shadows = last_line_from("[ s0: ", output, size);
  char *both = format_text("%s\n%s\n", stacks, shadows);
  uint64_t digest = XXH3_64bits(both, strlen(both));
  free(both);
  free(shadows);
  free(stacks);
  return digest;
}
