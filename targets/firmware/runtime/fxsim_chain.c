/* The requests that run and tune the exported C. */
#include <string.h>

#include "fxsim_internal.h"

enum { WRITE_BYTES = 6, CYCLES_BYTES = 4 };
enum { FRAME_BYTES = CHAIN_INPUTS * FXSIM_SAMPLE_BYTES };

static chain_state states[FXSIM_CHANNELS];
static fxsim_sample produced[CHAIN_MAX_OUTPUT_FRAMES(FXSIM_CALL_FRAMES) * CHAIN_OUTPUTS];

/* Each array has one entry to spare, since C has no empty arrays. A width of 0 ends the list. */
static const uint8_t parameter_bits[CHAIN_PARAMETER_COUNT + 1] = FXSIM_PARAMETER_BITS;
static int32_t codes[CHAIN_PARAMETER_COUNT + 1];
static uint8_t is_changed[CHAIN_PARAMETER_COUNT + 1];

/* The host's record of what it has set, kept so that the next host can learn it. The board never reads it. */
static uint8_t note[FXSIM_NOTE_BYTES + 1];
static size_t note_length;

chain_state *fxsim_chain_state(unsigned channel) { return channel < FXSIM_CHANNELS ? &states[channel] : NULL; }

static void apply_changes(void) {
  for (unsigned index = 0; parameter_bits[index] != 0; index++) {
    for (unsigned channel = 0; is_changed[index] && channel < FXSIM_CHANNELS; channel++) {
      chain_set_parameter(&states[channel], index, codes[index]);
    }
  }
}

void fxsim_chain_reset(void) {
  for (unsigned channel = 0; channel < FXSIM_CHANNELS; channel++) chain_init(&states[channel]);
  apply_changes();
}

void fxsim_chain_init(void) {
  memset(is_changed, 0, sizeof is_changed);
  note_length = 0;
  fxsim_chain_reset();
}

fxsim_status fxsim_chain_process(const fxsim_packet *request, fxsim_packet *reply, uint32_t (*cycles)(void)) {
  chain_state *const state = fxsim_chain_state(request->as.bytes[1]);
  const fxsim_sample *in = request->as.samples + FXSIM_HEADER_BYTES / FXSIM_SAMPLE_BYTES;
  size_t left = request->length / FRAME_BYTES;
  uint32_t spent = 0;
  if (!state || request->length % FRAME_BYTES != 0 || left > FXSIM_PROCESS_FRAMES) return FXSIM_REFUSED;

  reply->length = CYCLES_BYTES;
  while (left > 0) {
    const size_t frames = left < FXSIM_CALL_FRAMES ? left : FXSIM_CALL_FRAMES;
    /* The first two readings give the cost of a reading, which is taken off. */
    const uint32_t idle = cycles ? cycles() : 0;
    const uint32_t before = cycles ? cycles() : 0;
    const size_t bytes = chain_process(state, in, produced, frames) * CHAIN_OUTPUTS * FXSIM_SAMPLE_BYTES;
    const uint32_t elapsed = (cycles ? cycles() : 0) - before, reading = before - idle;
    spent += elapsed > reading ? elapsed - reading : 0;
    /* Only a chain other than the one that fxsim_config.h was made for can give more than fits. */
    if (bytes > FXSIM_PAYLOAD_BYTES - reply->length) break;
    memcpy(FXSIM_PAYLOAD(reply) + reply->length, produced, bytes);
    reply->length += bytes;
    in += frames * CHAIN_INPUTS;
    left -= frames;
  }
  fxsim_put32(FXSIM_PAYLOAD(reply), spent);
  return chain_trapped(state, NULL) ? FXSIM_TRAPPED : FXSIM_OK;
}

fxsim_status fxsim_chain_get(fxsim_packet *reply) {
  memcpy(FXSIM_PAYLOAD(reply), note, note_length);
  reply->length = note_length;
  return FXSIM_OK;
}

static int is_valid(const uint8_t *write) {
  const unsigned index = fxsim_get16(write);
  if (index >= sizeof parameter_bits || parameter_bits[index] == 0) return 0;
  const int32_t above = (int32_t)fxsim_get32(write + 2) >> (parameter_bits[index] - 1);
  return above == 0 || above == -1;
}

fxsim_status fxsim_chain_set(const fxsim_packet *request) {
  const uint8_t *const payload = FXSIM_PAYLOAD(request);
  if (request->length < 2) return FXSIM_REFUSED;
  const uint32_t end = 2 + (uint32_t)fxsim_get16(payload) * WRITE_BYTES;
  if (end > request->length || request->length - end > FXSIM_NOTE_BYTES) return FXSIM_REFUSED;
  for (size_t at = 2; at < end; at += WRITE_BYTES) {
    if (!is_valid(payload + at)) return FXSIM_REFUSED;
  }
  for (size_t at = 2; at < end; at += WRITE_BYTES) {
    const unsigned index = fxsim_get16(payload + at);
    codes[index] = (int32_t)fxsim_get32(payload + at + 2);
    is_changed[index] = 1;
  }
  apply_changes();
  note_length = request->length - end;
  memcpy(note, payload + end, note_length);
  return FXSIM_OK;
}
