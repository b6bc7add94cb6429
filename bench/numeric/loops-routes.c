#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 1800
#define N 110
#define P 112
int main(void){
  long total=0;
  #pragma omp parallel for reduction(+:total)
  for(int y=1;y<=REPS;y++){
    int w[N][P] __attribute__((aligned(64)))={{0}};
    for(int i=0;i<N;i++)for(int j=0;j<N;j++)w[i][j]=(i*5+j*j+y)%7==0?(i*131+j*71+i*j*y)%997+1:0;
    for(int k=0;k<N;k++)for(int i=0;i<N;i++){
      int a=w[i][k];
      #pragma omp simd
      for(int j=0;j<P;j++){int v=w[k][j],o=w[i][j];v=a<v?a:v;w[i][j]=v>o?v:o;}}
    for(int i=0;i<N;i++)for(int j=0;j<N;j++)total+=w[i][j];
  }
  printf("%ld\n",total);
}
