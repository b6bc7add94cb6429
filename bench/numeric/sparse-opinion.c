#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 150
#define N 40000
static int P[N+1],C[N*14];
static double W[N*14],T[N],B[N],V[2][N];
int main(void){
  for(int i=0;i<N;i++){
    P[i+1]=P[i]+i*7%13+2;
    for(long e=P[i];e<P[i+1];e++){C[e]=(e*7919+e/11)%N;T[i]+=W[e]=(e%17+1)/17.;}
    V[0][i]=B[i]=sin(i*0.37);}
  #pragma omp parallel
  for(int r=0;r<REPS;r++){
    const double *restrict v=V[r&1];double *restrict o=V[~r&1];
    #pragma omp for
    for(int i=0;i<N;i++){double s=0;for(int e=P[i];e<P[i+1];e++)s+=W[e]*v[C[e]];o[i]=0.995*s/T[i]+0.005*B[i];}
  }
  double s=0,m=-1e300;
  for(int i=0;i<N;i++){double x=V[REPS&1][i];s+=fabs(x);if(x>m)m=x;}
  printf("%.0f %.0f\n",floor(s*1000.),floor(m*1000000.));
}
