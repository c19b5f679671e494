/* Simulated annealing for three problems, each with the usual incremental evaluation of a move.
   Each function makes so many moves, and returns the best cost that it saw. */

#include <math.h>
#include <stdint.h>

enum { MAX = 1024 };
static uint64_t seed = 1;

static int draw(int bound) {
    seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
    return ((seed >> 32) * bound) >> 32;
}

static int accepts(long rise, double temperature) {
    return rise <= 0 || rise < -temperature * log((draw(1 << 30) + 0.5) / (1 << 30));
}

/* Swaps two sites. Both matrices are symmetric. */
long assignment(long moves, double temperature, int n, const int *flow, const int *distance) {
    int site[MAX];
    long cost = 0;
    for (int i = 0; i < n; i++) {
        site[i] = i;
        for (int j = 0; j < i; j++) cost += flow[i * n + j] * distance[i * n + j];
    }
    long best = cost;
    while (moves--) {
        int i = draw(n), j = (i + 1 + draw(n - 1)) % n, a = site[i], b = site[j];
        long rise = 0;
        for (int k = 0; k < n; k++)
            if (k != i && k != j)
                rise += (flow[i * n + k] - flow[j * n + k])
                        * (distance[b * n + site[k]] - distance[a * n + site[k]]);
        if (!accepts(rise, temperature)) continue;
        site[i] = b, site[j] = a, cost += rise;
        if (cost < best) best = cost;
    }
    return best;
}

/* Flips one sign. The signs have n zeros on either side. */
long autocorrelation(long moves, double temperature, int n) {
    int padded[3 * MAX] = {0}, *x = padded + n, sums[MAX] = {0};
    long cost = 0;
    for (int i = 0; i < n; i++) x[i] = 2 * draw(2) - 1;
    for (int k = 1; k < n; k++) {
        for (int i = 0; i < n; i++) sums[k] += x[i] * x[i + k];
        cost += sums[k] * sums[k];
    }
    long best = cost;
    while (moves--) {
        int i = draw(n);
        long next = 0;
        for (int k = 1; k < n; k++) {
            int sum = sums[k] - 2 * x[i] * (x[i - k] + x[i + k]);
            next += sum * sum;
        }
        if (!accepts(next - cost, temperature)) continue;
        for (int k = 1; k < n; k++) sums[k] -= 2 * x[i] * (x[i - k] + x[i + k]);
        x[i] = -x[i], cost = next;
        if (cost < best) best = cost;
    }
    return best;
}

/* Moves a vertex to another block, or flips a cell of the image. There are no loops. */
long blocks(long moves, double temperature, int n, int count, const int *arc) {
    int block[MAX] = {0}, image[MAX] = {0};
    long cost = 0;
    for (int i = 0; i < n * n; i++) cost += arc[i];
    long best = cost;
    while (moves--) {
        int i = draw(n + count * count);
        long rise = 0;
        if (i < n) {
            int a = block[i], b = (a + 1 + draw(count - 1)) % count;
            for (int j = 0; j < n; j++) {
                int c = block[j], out = arc[i * n + j], in = arc[j * n + i];
                if (j != i)
                    rise += (out != image[b * count + c]) - (out != image[a * count + c])
                            + (in != image[c * count + b]) - (in != image[c * count + a]);
            }
            if (!accepts(rise, temperature)) continue;
            block[i] = b;
        } else {
            int cell = i - n;
            for (int u = 0; u < n; u++)
                if (block[u] == cell / count)
                    for (int v = 0; v < n; v++)
                        if (v != u && block[v] == cell % count)
                            rise += arc[u * n + v] == image[cell] ? 1 : -1;
            if (!accepts(rise, temperature)) continue;
            image[cell] ^= 1;
        }
        cost += rise;
        if (cost < best) best = cost;
    }
    return best;
}
