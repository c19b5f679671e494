# The inner loop of DenseTable. It is in C because Cython has no vector types.

from xsolve.engine.types cimport i32, u64

cdef extern from *:
    """
    #include <stdint.h>

    /* Compiled twice; the loader picks the version that the processor can run. */
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(XSOLVE_DEBUG)
    #define XSOLVE_WIDEST __attribute__((target_clones("avx2", "default")))
    #else
    #define XSOLVE_WIDEST
    #endif

    typedef unsigned long long xsolve_word;
    typedef xsolve_word xsolve_lanes __attribute__((vector_size(32), aligned(8), may_alias));

    XSOLVE_WIDEST static xsolve_word xsolve_sweep(
        const xsolve_word* naming, const xsolve_word* allowing, const xsolve_word* all_rows,
        int width, xsolve_word removed, xsolve_word* live, xsolve_word* valid
    ) {
        const xsolve_lanes first_places = {1, 2, 4, 8};
        const int n = width / 4;
        xsolve_lanes is_removed[16], supports[16], supported = {0};
        xsolve_word emptied = 0;
        for (int k = 0; k < n; k++) {
            is_removed[k] = (xsolve_lanes) ((first_places << 4 * k & removed) != 0);
            supports[k] = (xsolve_lanes) {0};
        }
        for (xsolve_word left = *live; left; left &= left - 1) {
            const int w = __builtin_ctzll(left);
            const xsolve_lanes* names = (const xsolve_lanes*) (naming + w * width);
            const xsolve_lanes* allows = (const xsolve_lanes*) (allowing + w * width);
            xsolve_lanes lost = {0};
            for (int k = 0; k < n; k++) lost |= names[k] & is_removed[k];
            const xsolve_word rows = all_rows[w] & ~(lost[0] | lost[1] | lost[2] | lost[3]);
            for (int k = 0; k < n; k++) supports[k] |= allows[k] & rows;
            valid[w] = rows;
            emptied |= (xsolve_word) (rows == 0) << w;
        }
        *live ^= emptied;
        for (int k = 0; k < n; k++)
            supported |= (xsolve_lanes) (supports[k] != 0) & first_places << 4 * k;
        return supported[0] | supported[1] | supported[2] | supported[3];
    }
    """
    # For each word w in `live`: writes to valid[w] its rows that name no removed place, and takes
    # it from `live` if there is none. Returns the places that those rows allow. `width` is a
    # multiple of 4, and at most 64.
    u64 sweep "xsolve_sweep" (
        const u64* naming, const u64* allowing, const u64* all_rows,
        i32 width, u64 removed, u64* live, u64* valid
    ) noexcept nogil
