// A library joins Size loans to its catalogue and its readers, and reports by shelf and by reader.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 2500000
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

enum { NB = 60000, NR = 25000, SLOTS = 1 << 17 };
static const char *genres[] = {"crime", "romance", "history", "science", "poetry", "travel", "cookery", "children"};
static const char *branches[] = {"harbour", "market", "hill", "station", "abbey", "mill"};
typedef struct { int isbn, genre, daily; } Book;
typedef struct { int card, branch, age; } Reader;
typedef struct { int isbn, card, days; } Loan;
typedef struct { int key, row; } Slot;
typedef struct { long lent, days, titles; } Shelf;
static Book books[NB];
static Reader readers[NR];
static Loan loans[SIZE];
static Slot byisbn[SLOTS], bycard[SLOTS];
static int isbn(long i) { return i * 7919 % 1000003 + 978000000; }
static int card(long i) { return i * 4801 % 500009 + 100000; }
static inline Slot *slot(Slot *t, int key) {
  unsigned h = key * 2654435761u >> 15;
  while (t[h].key && t[h].key != key) h = (h + 1) % SLOTS;
  return t + h;
}
int main(void) {
  for (int i = 0; i < NB; i++) {
    books[i] = (Book){isbn(i), noise(i, 1) % 8, noise(i, 2) % 20 + 5};
    *slot(byisbn, books[i].isbn) = (Slot){books[i].isbn, i};
  }
  for (int i = 0; i < NR; i++) {
    readers[i] = (Reader){card(i), noise(i, 3) % 6, noise(i, 4) % 80 + 6};
    *slot(bycard, readers[i].card) = (Slot){readers[i].card, i};
  }
#pragma omp parallel for
  for (int i = 0; i < SIZE; i++) loans[i] = (Loan){isbn(noise(i, 5) % 63000), card(noise(i, 6) % 25000), noise(i, 7) % 35 + 1};
  static Shelf shelves[48];
  static long owed[NR];
  static int shelforder[48], readerorder[NR];
  static char lentat[NB][6], active[NR];
  int joined = 0, ns = 0, nr = 0;
  for (int i = 0; i < SIZE; i++) {
    Slot *sb = slot(byisbn, loans[i].isbn), *sr = slot(bycard, loans[i].card);
    if (!sb->key || !sr->key) continue;
    Book *b = books + sb->row;
    Reader *r = readers + sr->row;
    int k = r->branch * 8 + b->genre;
    joined++;
    if (!shelves[k].lent++) shelforder[ns++] = k;
    shelves[k].days += loans[i].days;
    if (!lentat[sb->row][r->branch]) lentat[sb->row][r->branch] = 1, shelves[k].titles++;
    if (!active[sr->row]) active[sr->row] = 1, readerorder[nr++] = sr->row;
    if (r->age >= 16 && loans[i].days > 21) owed[sr->row] += (loans[i].days - 21) * b->daily;
  }
  long check = 0, fines = 0;
  int busiest = shelforder[0], worst = readerorder[0], debtors = 0;
  for (int i = 0; i < ns; i++) {
    Shelf *s = shelves + shelforder[i];
    check = (check * 31 + s->lent * 7 + s->days * 3 + s->titles) % MOD;
    if (s->lent > shelves[busiest].lent) busiest = shelforder[i];
  }
  for (int i = 0; i < nr; i++) {
    int r = readerorder[i];
    fines += owed[r], debtors += owed[r] > 0;
    if (owed[r] > owed[worst]) worst = r;
  }
  printf("joined %d on %d shelves\nbusiest %s %s %ld\n", joined, ns, branches[busiest / 8], genres[busiest % 8], shelves[busiest].lent);
  printf("fines %ld from %d\nworst %d owes %ld\ncheck %ld\n", fines, debtors, readers[worst].card, owed[worst], check);
}
