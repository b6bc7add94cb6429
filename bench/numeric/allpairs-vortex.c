#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 500
#define N 700
static double X[2][N],Y[2][N],S[N];
int main(void){
  for(int k=1;k<=N;k++){double r=sqrt((double)k/N);X[0][k-1]=r*cos(k*2.4);Y[0][k-1]=0.5*r*sin(k*2.4);S[k-1]=(k%5+1.)/N;}
  #pragma omp parallel
  for(int r=0;r<REPS;r++){
    const double *x=X[r&1],*y=Y[r&1];
    #pragma omp for
    for(int i=0;i<N;i++){
      double u=0,v=0,a=x[i],b=y[i];
      #pragma omp simd reduction(+:u,v)
      for(int j=0;j<N;j++){double dx=a-x[j],dy=b-y[j],w=S[j]/(dx*dx+dy*dy+0.05);u+=dy*w;v+=dx*w;}
      X[~r&1][i]=a-0.002*u;Y[~r&1][i]=b+0.002*v;
    }
  }
  double a=0,b=0;
  for(int i=0;i<N;i++){a+=fabs(X[REPS&1][i]);b+=fabs(Y[REPS&1][i]);}
  printf("%.0f %.0f\n",floor(a*1000.),floor(b*1000.));
}
