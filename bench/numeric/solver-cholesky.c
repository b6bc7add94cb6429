#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 800
#define N 200
static double K[N][N];
static _Thread_local double A[N][N] __attribute__((aligned(64)));
int main(void){
  double p[N],ld=0,mass=0;
  for(int i=0;i<N;i++)p[i]=i*0.05+i%3*0.01;
  for(int i=0;i<N;i++)for(int j=0;j<N;j++)K[i][j]=exp(-fabs(p[i]-p[j]));
  #pragma omp parallel for reduction(+:ld,mass)
  for(int r=1;r<=REPS;r++){
    /* row i of the upper factor, from the rows above it, four at a time */
    for(int i=0;i<N;i++){
      double *restrict a=A[i];int k=0;
      memcpy(a+i,K[i]+i,(N-i)*sizeof*a);a[i]+=r*0.001;
      for(;k+4<=i;k+=4){double c0=A[k][i],c1=A[k+1][i],c2=A[k+2][i],c3=A[k+3][i];
        #pragma omp simd
        for(int j=i;j<N;j++)a[j]=a[j]-c0*A[k][j]-c1*A[k+1][j]-c2*A[k+2][j]-c3*A[k+3][j];}
      for(;k<i;k++){double c=A[k][i];
        #pragma omp simd
        for(int j=i;j<N;j++)a[j]-=c*A[k][j];}
      double d=1/sqrt(a[i]),s=0;
      #pragma omp simd reduction(+:s)
      for(int j=i;j<N;j++){a[j]*=d;s+=a[j];}
      mass+=s;ld+=2*log(a[i]);
    }
  }
  printf("%.0f %.0f\n",floor(ld*100.),floor(mass*100.));
}
