#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 1400
#define N 256
static double U[2][N][N],V[2][N][N];
#define CELL(j,e,w) {double a=u[i][j],b=v[i][j],t=a*b*b; \
  p[i][j]=a+0.16*(u[n][j]+u[s][j]+u[i][e]+u[i][w]-4.*a)-t+0.035*(1.-a); \
  q[i][j]=b+0.08*(v[n][j]+v[s][j]+v[i][e]+v[i][w]-4.*b)+t-0.095*b;}
int main(void){
  for(int i=0;i<N;i++)for(int j=0;j<N;j++){int s=i%37<9&&j%53<12;U[0][i][j]=1.-0.5*s;V[0][i][j]=0.25*s+0.001;}
  #pragma omp parallel
  for(int r=0;r<REPS;r++){
    double (*restrict u)[N]=U[r&1],(*restrict v)[N]=V[r&1],(*restrict p)[N]=U[~r&1],(*restrict q)[N]=V[~r&1];
    #pragma omp for
    for(int i=0;i<N;i++){
      int n=(i+1)%N,s=(i+N-1)%N;
      CELL(0,1,N-1)
      #pragma omp simd
      for(int j=1;j<N-1;j++)CELL(j,j+1,j-1)
      CELL(N-1,0,N-2)
    }
  }
  double a=0,b=0;
  for(int i=0;i<N;i++)for(int j=0;j<N;j++){a+=U[REPS&1][i][j];b+=V[REPS&1][i][j];}
  printf("%.0f %.0f\n",floor(a*10.),floor(b*10.));
}
