// Size games of beggar-my-neighbour: the hands are queues, and the pile is a stack.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 60000
static unsigned long lehmer = 20240607;
static inline int roll(unsigned n) { lehmer = lehmer * 48271 % 2147483647; return (unsigned)lehmer % n; }

typedef struct { unsigned char card[64]; unsigned head, tail; } Queue;
typedef struct { int winner, played, tricks; } Result;

static void shuffle(unsigned char *deck) {
  int cut = roll(52);
  unsigned char a[52], b[52];
  for (int at = 0; at < 52;) {
    int n = roll(7) + 1;
    if (n > 52 - at) n = 52 - at;
    memcpy(a + 52 - at - n, deck + at, n);
    at += n;
  }
  for (int i = 0; i < 26; i++) b[2 * i] = a[26 + i], b[2 * i + 1] = a[i];
  memcpy(deck, b + cut, 52 - cut);
  memcpy(deck + 52 - cut, b, cut);
}
static Result play(const unsigned char *deck) {
  Queue hands[2];
  unsigned char pile[52];
  for (int p = 0; p < 2; p++) memcpy(hands[p].card, deck + 26 * p, 26), hands[p].head = 0, hands[p].tail = 26;
  int turn = 0, debt = 0, played = 0, tricks = 0, n = 0;
  while (hands[turn].head != hands[turn].tail && played < 5000) {
    int card = pile[n++] = hands[turn].card[hands[turn].head++ % 64];
    played++;
    if (card) debt = card, turn ^= 1;
    else if (!debt) turn ^= 1;
    else if (!--debt) {
      Queue *q = hands + (turn ^= 1);
      for (int i = 0; i < n; i++) q->card[(q->tail + i) % 64] = pile[i];
      q->tail += n, n = 0, tricks++;
    }
  }
  return (Result){1 - turn, played, tricks};
}
int main(void) {
  static unsigned char deals[SIZE][52];
  static Result games[SIZE];
  unsigned char deck[52];
  for (int i = 0; i < 52; i++) deck[i] = i % 13 < 9 ? 0 : i % 13 - 8;
  for (int g = 0; g < SIZE; g++) shuffle(deck), memcpy(deals[g], deck, 52);
#pragma omp parallel for
  for (int g = 0; g < SIZE; g++) games[g] = play(deals[g]);
  long wins = 0, cards = 0, tricks = 0, check = 0, longest = 0;
  for (long g = 0; g < SIZE; g++) {
    Result r = games[g];
    wins += r.winner, cards += r.played, tricks += r.tricks;
    if (r.played > games[longest].played) longest = g;
    check += (g + 1) * (r.played + r.tricks + r.winner);
  }
  printf("wins %ld to %ld\ncards %ld tricks %ld\nlongest %d in game %ld\ncheck %ld\n",
         SIZE - wins, wins, cards, tricks, games[longest].played, longest, check % MOD);
}
