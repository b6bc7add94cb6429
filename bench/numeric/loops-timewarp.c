#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 500
#define N 400
#define M 450
static double A[N];
int main(void){
  for(int i=0;i<N;i++)A[i]=sin(i*0.07)+i%7*0.05;
  double total=0;
  #pragma omp parallel for reduction(+:total)
  for(int k=1;k<=REPS;k++){
    double b[M],d[2][M+1];
    for(int j=0;j<M;j++){b[j]=sin(j*(k*0.0001+0.05)+k);d[0][j+1]=1e30;}
    d[0][0]=0;
    for(int i=0;i<N;i++){
      double *p=d[i&1],*q=d[~i&1],l=q[0]=1e30;
      for(int j=0;j<M;j++){double m=p[j]<p[j+1]?p[j]:p[j+1];m=m<l?m:l;q[j+1]=l=fabs(A[i]-b[j])+m;}
    }
    total+=d[N&1][M];
  }
  printf("%.0f\n",floor(total*100.));
}
