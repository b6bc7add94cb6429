// A puzzle setter tries Size sudokus, and counts up to 20 solutions of each by backtracking.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 400
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

static int board[81], solutions;
static unsigned inrow[9], incol[9], inbox[9];
static long guesses, check;

static inline void toggle(int r, int c, int b, unsigned bit) { inrow[r] ^= bit, incol[c] ^= bit, inbox[b] ^= bit; }
static void search(int cell) {
  while (cell < 81 && board[cell]) cell++;
  if (cell == 81) {
    int sum = 0;
    for (int i = 0; i < 81; i++) sum += board[i] * (i + 1);
    solutions++;
    check = (check * 31 + sum) % MOD;
    return;
  }
  int r = cell / 9, c = cell % 9, b = r / 3 * 3 + c / 3;
  for (unsigned open = ~(inrow[r] | incol[c] | inbox[b]) & 0x3FE; open && solutions < 20; open &= open - 1) {
    int digit = __builtin_ctz(open);
    guesses++;
    board[cell] = digit, toggle(r, c, b, 1u << digit);
    search(cell + 1);
    board[cell] = 0, toggle(r, c, b, 1u << digit);
  }
}
int main(void) {
  int proper = 0, total = 0;
  for (int p = 0; p < SIZE; p++) {
    memset(board, 0, sizeof board), memset(inrow, 0, sizeof inrow), memset(incol, 0, sizeof incol), memset(inbox, 0, sizeof inbox);
    solutions = 0;
    for (int r = 0; r < 9; r++)
      for (int c = 0; c < 9; c++)
        if (noise(p * 81 + r * 9 + c, 1) % 100 < 40) {
          int digit = board[r * 9 + c] = (r * 3 + r / 3 + c + p) % 9 + 1;
          toggle(r, c, r / 3 * 3 + c / 3, 1u << digit);
        }
    search(0);
    total += solutions, proper += solutions == 1;
  }
  printf("proper %d solutions %d\nguesses %ld\ncheck %ld\n", proper, total, guesses, check);
}
