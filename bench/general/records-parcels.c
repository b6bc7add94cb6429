// A courier prices the parcels of each of Size days, and bills them.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define MOD 1000000007L
#define SIZE 200
static inline int noise(long i, long salt) { unsigned long x = (unsigned long)(i * 48271 + salt * 7654321) % 67108859; return x * x % 16777213; }

enum { PERDAY = 20000, FREIGHT = 3 };
typedef struct { int x, y; } Place;
typedef struct { int id, service; Place origin, target; int box[3], grams; } Parcel;
typedef struct { int id, service, price; } Bill;
static const char *services[] = {"economy", "standard", "express", "freight"};
static const int base[] = {250, 390, 900, 2500}, rate[] = {20, 35, 60, 8};

static Parcel parcel(int id) {
  int a = noise(id, 1), b = noise(id, 2), c = noise(id, 3);
  return (Parcel){id, a % 4, {a / 4 % 900, a / 3600 % 600}, {b % 900, b / 900 % 600},
                  {c % 80 + 5, c / 80 % 50 + 5, c / 4000 % 40 + 2}, (a + b + c) % 30000 + 50};
}
static Parcel reroute(Parcel p) {
  if (p.box[0] + p.box[1] + p.box[2] > 140 || p.grams > 28000) p.service = FREIGHT;
  return p;
}
static Bill bill(Parcel p) {
  int bulk = p.box[0] * p.box[1] * p.box[2] / 5, kilos = ((p.grams > bulk ? p.grams : bulk) + 999) / 1000;
  int zone = (abs(p.origin.x - p.target.x) + abs(p.origin.y - p.target.y)) / 200 + 1;
  int price = base[p.service] + rate[p.service] * kilos * zone;
  if (p.box[0] > 70 || p.box[1] > 70 || p.box[2] > 70) price += 450;
  return (Bill){p.id, p.service, price};
}
int main(void) {
  static struct Day { long takings[4], check; Bill dearest; } days[SIZE];
#pragma omp parallel for
  for (int day = 0; day < SIZE; day++) {
    struct Day d = {0};
    for (int i = 0; i < PERDAY; i++) {
      Bill b = bill(reroute(parcel(day * PERDAY + i)));
      d.takings[b.service] += b.price;
      if (b.price > d.dearest.price) d.dearest = b;
      d.check = (d.check * 31 + b.price) % MOD;
    }
    days[day] = d;
  }
  long takings[4] = {0}, check = 0, shift = 1;
  Bill dearest = {0};
  for (int i = 0; i < PERDAY; i++) shift = shift * 31 % MOD;
  for (int day = 0; day < SIZE; day++) {
    for (int k = 0; k < 4; k++) takings[k] += days[day].takings[k];
    if (days[day].dearest.price > dearest.price) dearest = days[day].dearest;
    check = (check * shift + days[day].check) % MOD;
  }
  for (int k = 0; k < 4; k++) printf("%s %ld\n", services[k], takings[k]);
  printf("dearest %d at %d\ncheck %ld\n", dearest.id, dearest.price, check);
}
