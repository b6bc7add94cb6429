// A stockroom keeps its parts in an AVL tree through Size deliveries, clearances and range counts.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 400000
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

typedef struct Node { int key, qty, h; struct Node *left, *right; } Node;
static Node pool[50000], *spare;
static int used;
static inline int height(const Node *t) { return t ? t->h : 0; }
static inline Node *fix(Node *t) { int a = height(t->left), b = height(t->right); t->h = (a > b ? a : b) + 1; return t; }
static inline int lean(const Node *t) { return height(t->left) - height(t->right); }
static Node *turnright(Node *t) { Node *l = t->left; t->left = l->right; l->right = fix(t); return fix(l); }
static Node *turnleft(Node *t) { Node *r = t->right; t->right = r->left; r->left = fix(t); return fix(r); }
static inline Node *balance(Node *t) {
  int tilt = lean(t);
  if (tilt > 1) { if (lean(t->left) < 0) t->left = turnleft(t->left); return turnright(t); }
  if (tilt < -1) { if (lean(t->right) > 0) t->right = turnright(t->right); return turnleft(t); }
  return fix(t);
}
static Node *deliver(Node *t, int part, int n) {
  if (!t) {
    if (spare) t = spare, spare = t->left; else t = pool + used++;
    *t = (Node){part, n, 1, 0, 0};
    return t;
  }
  if (part < t->key) t->left = deliver(t->left, part, n);
  else if (part > t->key) t->right = deliver(t->right, part, n);
  else { t->qty += n; return t; }
  return balance(t);
}
static Node *clear(Node *t, int part) {
  if (!t) return 0;
  if (part < t->key) t->left = clear(t->left, part);
  else if (part > t->key) t->right = clear(t->right, part);
  else if (!t->left || !t->right) {
    Node *child = t->left ? t->left : t->right;
    t->left = spare, spare = t;
    return child;
  } else {
    Node *low = t->right;
    while (low->left) low = low->left;
    t->key = low->key, t->qty = low->qty;
    t->right = clear(t->right, t->key);
  }
  return balance(t);
}
static long between(const Node *t, int lo, int hi) {
  if (!t) return 0;
  if (t->key < lo) return between(t->right, lo, hi);
  if (t->key > hi) return between(t->left, lo, hi);
  return t->qty + between(t->left, lo, hi) + between(t->right, lo, hi);
}
static long parts, items, listing;
static void inorder(const Node *t) {
  if (!t) return;
  inorder(t->left);
  items += t->qty, listing += ++parts * (t->key + t->qty);
  inorder(t->right);
}
int main(void) {
  Node *stock = 0;
  long check = 0;
  for (int i = 0; i < SIZE; i++) {
    int part = noise(i, 1) % 50000;
    switch (noise(i, 2) % 5) {
      case 0: stock = clear(stock, part); break;
      case 1: check = (check * 31 + between(stock, part, part + 40) + height(stock)) % MOD; break;
      default: stock = deliver(stock, part, noise(i, 3) % 50 + 1);
    }
  }
  inorder(stock);
  printf("parts %ld height %d root %d\nitems %ld\nlisting %ld\ncheck %ld\n", parts, stock->h, stock->key, items, listing % MOD, check);
}
