#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 300
#define N 64
#define M (N-2)
static double A[N][N][N], B[N][N][N], S[M][M][M];
int main(void){
  double b[N];
  for(int i=0;i<N;i++){double x=i/(N-1.)-0.4;b[i]=exp(x*x*-60.);}
  for(int i=1;i<=M;i++)for(int j=1;j<=M;j++)for(int k=1;k<=M;k++){
    A[i][j][k]=B[i][j][k]=b[i]*b[j]*b[k]; S[i-1][j-1][k-1]=(i-1)/8%3*0.05+0.15;}
  #pragma omp parallel
  for(int r=0;r<REPS;r++){
    double (*restrict u)[N][N]=r&1?B:A,(*restrict v)[N][N]=r&1?A:B;
    #pragma omp for
    for(int i=1;i<=M;i++)for(int j=1;j<=M;j++){
      #pragma omp simd
      for(int k=1;k<=M;k++){
        double m=u[i][j][k],a=u[i-1][j][k]+u[i+1][j][k]+u[i][j-1][k]+u[i][j+1][k]+u[i][j][k-1]+u[i][j][k+1];
        v[i][j][k]=2.*m-v[i][j][k]+S[i-1][j-1][k-1]*(a-6.*m);}}
  }
  double (*u)[N][N]=REPS&1?B:A,s=0,x=0;
  for(int i=0;i<N;i++)for(int j=0;j<N;j++)for(int k=0;k<N;k++){double m=u[i][j][k];s+=m*m;if(fabs(m)>x)x=fabs(m);}
  printf("%.0f %.0f\n",floor(s*100.),floor(x*10000.));
}
