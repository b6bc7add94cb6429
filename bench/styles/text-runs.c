#include <stdio.h>
#include <stdlib.h>
enum { N = 2000000 };
char text[N], code[2 * N];
int main(void) {
  long total = 0;
  for (long i = 0; i < N; i++) text[i] = "aaaabbc"[i * i % 1000003 % 7];
  for (int k = 0; k < 10; k++) {
    long length = 0, run = 0;
    char prior = text[k];
    for (long i = k; i < N; i++)
      if (text[i] == prior && run < 9) run++;
      else code[length++] = 48 + run, code[length++] = prior, prior = text[i], run = 1;
    total += length + 2;
  }
  printf("%ld\n", total);
}
