#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 2400
#define N 100000
#define ROAD (N*6)
static int X[2][N+1],V[N],M[N];
int main(void){
  for(long i=0;i<N;i++){X[0][i]=i*6+i*i%5;V[i]=i%4;M[i]=(i*i+i*31)%1021;}
  X[0][N]=X[0][0];
  long stopped=0,flow=0,s=0;
  #pragma omp parallel reduction(+:stopped,flow)
  for(int r=0;r<REPS;r++){
    const int *restrict x=X[r&1];int *restrict y=X[~r&1];
    #pragma omp for
    for(int b=0;b<N;b+=10000){
      int st=0,fl=0;
      #pragma omp simd reduction(+:st,fl)
      for(int i=b;i<b+10000;i++){
        int g=x[i+1]-x[i]-1;g+=g<0?ROAD:0;
        int v=V[i]+1;v=v<5?v:5;v=v<g?v:g;
        int m=(M[i]*75+74)&65535;M[i]=m;
        v-=(m<13000)&(v>0);V[i]=v;
        int p=x[i]+v;y[i]=p>=ROAD?p-ROAD:p;
        st+=v==0;fl+=v;}
      if(!b)y[N]=y[0];
      stopped+=st;flow+=fl;
    }
  }
  for(int i=0;i<N;i++)s+=X[REPS&1][i];
  printf("%ld %ld %ld\n",stopped,flow,s);
}
