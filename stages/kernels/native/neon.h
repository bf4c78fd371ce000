/* Steps for 64-bit ARM, where NEON has a shorter way than compilers find. Every such processor has NEON, so
 * these are part of the portable loops. scripts/count-arm-instructions shows what they save. */
#include <arm_neon.h>

#include "rows.h"

/* A look-up reads 64 entries, and leaves a lane alone if its index lies outside them. */
#define OWN_LOOKUP_BYTES
static int lookup_bytes(const uint8_t *row, const uint8_t *table, uint8_t *out, int count)
{
    const uint8x16x4_t first = vld1q_u8_x4(table), second = vld1q_u8_x4(table + 64);
    const uint8x16x4_t third = vld1q_u8_x4(table + 128), fourth = vld1q_u8_x4(table + 192);
    int x = 0;
    for (; x + 16 <= count; x += 16) {
        const uint8x16_t index = vld1q_u8(row + x);
        uint8x16_t found = vqtbl4q_u8(first, index);
        found = vqtbx4q_u8(found, second, veorq_u8(index, vdupq_n_u8(64)));
        found = vqtbx4q_u8(found, third, veorq_u8(index, vdupq_n_u8(128)));
        vst1q_u8(out + x, vqtbx4q_u8(found, fourth, veorq_u8(index, vdupq_n_u8(192))));
    }
    return x;
}

#define OWN_BLEND_TILES /* in neon_tiles.h, which needs the helpers of tiles.h */
